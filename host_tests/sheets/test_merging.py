import pytest

from host_tests.sheets.rig import CLEAN, PEOPLE
from host_tests.site.rig import blank_card
from tapgate_tools.site.cards import Cards


def test_a_dry_run_shows_the_import_and_saves_nothing(clerk):
    before = clerk.contents()
    output = clerk.take(CLEAN, "--dry-run")
    assert "Would add Jon Weber: card 000C02A0; groups lab, staff; until 2028-04-27." in output
    assert "guests, lab, staff" in output
    assert clerk.contents() == before


def test_a_repeated_import_changes_nothing(clerk):
    output = clerk.take(CLEAN)
    assert "Created the group lab, with no doors" in output
    assert "UID lists are off" in output
    before = clerk.contents()
    assert "0 added, 0 changed, 3 unchanged" in clerk.take(CLEAN.upper() + CLEAN.splitlines()[1])
    assert clerk.contents() == before


def test_an_interrupted_import_leaves_the_list_as_it_was(clerk, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    clerk.take(CLEAN)
    path = clerk.root / "newer.csv"
    path.write_text(CLEAN.replace("000C02A0", "A0020C00") + "Lea Moss,,staff,,\n")
    monkeypatch.setattr(Cards, "list_by_uid", interrupt)  # the old card is retired and the people are saved
    assert clerk.attempt("people", "import", path)[0] != 0
    assert clerk.people() == PEOPLE


def test_a_dry_run_lists_every_fault(clerk):
    path = clerk.root / "list.csv"
    path.write_text("name,uid,until\nInes,123,\nJon,,\nKai,,soon\n")
    status, _, errors = clerk.attempt("people", "import", path, "--dry-run")
    assert status == 1
    assert [line[:6] for line in errors.splitlines()] == ["Row 2:", "Row 4:", "Nothin"]


def test_only_the_columns_that_are_there_change_anything(clerk):
    clerk.take(CLEAN)
    output = clerk.take("name,uid,groups\nines okoro,,lab\n")
    assert "Changed Ines Okoro: groups staff -> lab." in output
    assert clerk.people() == [(*PEOPLE[0][:2], ["lab"], *PEOPLE[0][3:]), *PEOPLE[1:]]


def test_a_row_that_was_cut_off_lifts_no_limit(clerk):
    clerk.take(CLEAN)
    assert "Row 2: it ends before" in clerk.take(CLEAN[: CLEAN.index(",2027-11-30")])
    assert clerk.people() == PEOPLE


@pytest.mark.parametrize("content", ["name\nJon", "name,revoked\nJon,no", "name,status\nJon,active"])
def test_no_list_lifts_a_revocation(clerk, content):
    clerk.take("name,Active\nInes,yes\nJon,no\n")
    assert "Jon stays revoked" in clerk.take(content)
    assert clerk.column("revoked") == [False, True]


def test_an_old_list_brings_back_neither_a_lost_card_nor_a_removed_person(clerk):
    clerk.take(CLEAN)
    clerk.enrol("Jon Weber", blank_card(1))
    clerk.run("people", "remove", "Ines Okoro")
    before = clerk.people()
    output = clerk.take(CLEAN)
    assert "card 000C02A0 was blocked" in output
    assert "Left out row 2: Ines Okoro was removed" in output
    assert clerk.people() == before


def test_another_spelling_does_not_get_a_revoked_persons_card(clerk):
    clerk.take("name,uid,revoked\nJon Weber,000C02A0,yes\n")
    clerk.take("name,uid\nJ. Weber,000C02A0\n")
    assert clerk.column("uid") == [None, "000C02A0"]


def test_cards_can_be_swapped_but_not_taken(clerk):
    clerk.take("name,uid\nInes,AA000001\nJon,AA000002\n")
    assert "row 2: Kai's card belongs to Ines" in clerk.refuse("name,uid\nKai,AA000001\nInes,\n")
    clerk.take("name,uid\nInes,AA000002\nJon,AA000001\n")
    assert clerk.column("uid") == ["AA000002", "AA000001"]


def test_a_name_or_a_card_twice(clerk):
    assert "is in row 2 too" in clerk.refuse("name,groups\nZo\u00eb,lab\nZOE\u0308,staff\n")
    assert "as Ines in row 2" in clerk.refuse("name,uid\nInes,AA000001\nJon,aa:00:00:01\n")


def test_an_imported_card_opens_the_door(clerk):
    clerk.write_toml('uid_lists = true\n[doors.main]\nallow = { lab = "always" }\n')
    assert "UID lists" not in clerk.take("name,uid,groups\nInes,000A0001,lab\nJon,000A0002,guests\n")
    clerk.sync()
    assert [clerk.tap(blank_card(number)) == "granted" for number in (1, 2)] == [True, False]
    assert "tapgate sync" in clerk.take("name,groups\nJon,lab\n")
    clerk.close()
