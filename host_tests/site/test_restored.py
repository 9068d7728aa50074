"""A restored site, and the cards that were written after its backup."""

import shutil

import pytest

from bench.unix_door import list_cards
from host_tests.site.rig import blank_card
from tapgate_tools.site.card_list import MAX_LISTED


def back_up(office):
    office.run("backup", office.root / "backup.zip")


def restore(office):
    office.folder = office.root / "restored"
    office.run("restore", office.root / "backup.zip")


def test_a_site_that_was_never_restored_gives_out_the_bits_that_fit_one_block(office):
    office.enrol("Ada", blank_card(1), "--group", "first")
    office.enrol("Ada", blank_card(2), "--another")
    office.run("people", "add", "Bo", "--group", "second")
    office.run("people", "erase", "Ada")
    (office.root / "list.csv").write_text("name,groups\nCleo,third\nDag,fourth\n")
    office.run("people", "import", office.root / "list.csv")
    with office.open() as site:
        assert [site.groups.bit(name) for name in ("first", "second", "third", "fourth")] == [1, 2, 4, 8]


def test_a_new_group_is_not_one_that_a_later_card_carries(office):
    guest, admin = blank_card(1), blank_card(2)
    back_up(office)
    office.enrol("Guest", guest, "--group", "guests")
    restore(office)
    office.enrol("Ada", admin, "--group", "admins")
    office.write_toml('[doors.main]\nallow.admins = "always"')
    office.sync()
    assert [office.tap(guest), office.tap(admin)] == ["wrong_group", "granted"]
    office.run("people", "add", "Bo", "--group", ",".join(f"g{number}" for number in range(28)))
    assert "no room" in office.refused("people", "add", "Cleo", "--group", "more")


@pytest.mark.parametrize("options", [[], ["--uid-only"]])
@pytest.mark.parametrize("end", ["revoke", "remove", "replace"])
def test_a_known_card_that_was_written_again_can_be_shut_out(office, options, end):
    card = blank_card(1)
    office.enrol("Ada", card, *options)
    back_up(office)
    office.enrol("Ada", card)
    restore(office)
    office.sync()
    assert office.tap(card) == "granted"
    if end == "replace":
        office.enrol("Ada", blank_card(2))
    else:
        office.run("people", end, "Ada")
    office.sync()
    assert office.tap(card) == ("replaced" if end == "replace" else "revoked")
    office.enrol("Ada", card)
    assert office.tap(card) == "granted"
    office.sync()
    assert office.tap(card) == "granted"


def test_the_log_of_a_crashed_database_is_not_laid_over_a_restored_one(office):
    back_up(office)
    crashed = office.root / "crashed"
    crashed.mkdir()
    with office.open() as site:
        site.forgive()
        shutil.copy(office.folder / "site.db-wal", crashed)
    office.folder = crashed
    assert "site.db-wal" in office.refused("restore", office.root / "backup.zip")


def test_a_full_list_comes_back_from_a_backup(office):
    with office.open() as site:
        list_cards(site, MAX_LISTED)
    people = office.json("people", "list")
    office.run("backup", office.root / "full.zip")
    office.run("restore", office.root / "full.zip", office.root / "again")
    office.folder = office.root / "again"
    assert len(people) == MAX_LISTED
    assert office.json("people", "list") == people
