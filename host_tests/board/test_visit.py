"""tapgate flash and sync."""

import shutil
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest

from bench import unix_door
from host_tests.board.rig import MAIN_DOOR, Door, change_firmware
from host_tests.site.rig import Office, blank_card
from tapgate_tools.board import remote

PICO_W_BLOCKS = 212


def list_cards(office, count):
    with office.open() as site:
        unix_door.list_cards(site, count)


def record_transfers(monkeypatch):
    chunks, pack = [], remote._pack
    monkeypatch.setattr(remote, "_pack", lambda chunk: chunks.append(chunk) or pack(chunk))
    return chunks


def test_flash_sets_the_clock_and_sync_brings_a_revocation_in_and_events_out(door, card):
    assert door.tap(card) == "open"
    door.office.run("revoke", "Ada")
    assert "updated" in door.visit("sync")
    assert door.tap(card) == "revoked"
    (row,) = door.logged("granted")
    assert row["person"] == "Ada"
    assert abs(datetime.fromisoformat(row["time"]) - datetime.now(UTC)) < timedelta(minutes=5)


def test_a_door_counts_as_behind_after_a_sync_that_broke_off(door, card):
    door.office.run("revoke", "Ada")
    door.visit("sync")
    door.office.run("people", "restore", "Ada")
    door.stop()
    with patch("tapgate_tools.board.clock.set_clock", side_effect=KeyboardInterrupt):
        assert door.attempt("sync")[0] != 0
    # The site is again as it was at the last whole sync, but the door is not.
    assert "`tapgate sync DOOR`: main" in door.office.run("revoke", "Ada")
    assert door.tap(card) == "open"
    door.visit("sync")
    assert door.tap(card) == "revoked"
    assert "up to date" in door.office.run("status")


def test_a_door_whose_board_was_taken_for_another_counts_as_behind(door):
    door.office.run("door", "add", "back")
    door.visit("flash", door="back")
    assert door.office.run("status").count("up to date") == 1


def test_sync_does_not_bring_replaced_keys_back_from_an_old_backup(door, card, tmp_path):
    shutil.copytree(door.office.folder, tmp_path / "copy")
    door.office.run("keys", "replace", "--until", "now")
    door.visit("sync")
    shutil.rmtree(door.office.folder)
    shutil.copytree(tmp_path / "copy", door.office.folder)
    assert "newer keys" in door.refused("sync")
    assert door.tap(card) == "unknown_card"
    door.office.run("keys", "replace", "--until", "now")
    door.visit("sync")


def test_a_visit_with_nothing_new_sends_nothing(door, monkeypatch):
    sent = record_transfers(monkeypatch)
    assert "nothing to change" in door.visit("flash")
    assert sent == []


def test_only_flash_changes_the_firmware_and_it_keeps_the_journal(door, card, monkeypatch):
    old = door.manifest()
    door.tap(card)
    change_firmware(monkeypatch)
    assert "other firmware" in door.visit("sync")
    assert door.manifest() == old
    door.visit("flash")
    assert door.manifest()["firmware"] != old["firmware"]
    assert door.tap(card) == "open"
    door.visit("sync")
    assert len(door.logged("granted")) == 2


def test_firmware_that_cannot_start_is_taken_back(door, card, monkeypatch):
    old = door.manifest()
    change_firmware(monkeypatch, b"\nraise MemoryError\n")
    status, said = door.attempt("flash")
    assert (status, door.manifest()) == (1, old)
    assert "runs as before" in said
    assert door.tap(card) == "open"


def test_sync_refuses_a_blank_board(blank):
    assert "tapgate flash main" in blank.refused("sync")


def test_a_wrong_chip_is_refused_and_the_door_keeps_running(door, card):
    door.office.write_toml(MAIN_DOOR + 'board = "esp32"')
    assert 'board = "pico" or "pico_w"' in door.refused("flash")
    door.attempt("flash")
    assert door.tap(card) == "open"


def test_a_board_moves_to_another_door_only_by_flash(door, card):
    door.tap(card)
    door.office.run("door", "add", "back")
    assert "belongs to the door main" in door.refused("sync", door="back")
    door.visit("flash", door="back")
    door.tap(card)
    door.visit("sync", door="back")
    assert [row["door"] for row in door.logged("granted", "gap")] == ["main", "back"]


def test_a_board_from_another_site_brings_no_events_and_keeps_no_keys(door, card, tmp_path):
    door.tap(card)
    old = door.manifest()
    other = Office(tmp_path / "other")
    assert "belongs to another site" in door.refused("sync", office=other)
    door.visit("flash", office=other)
    assert old["settings"] not in door.files()
    assert door.tap(card) == "unknown_card"
    door.visit("sync", office=other)
    assert [row["event"] for row in door.logged("granted", "denied", "gap", office=other)] == ["denied"]


def test_another_program_on_the_board_is_kept(blank):
    files = {"main.py": b"print('mine')", "data/notes.txt": b"mine too"}
    blank.edit(lambda board: [board.write(*file) for file in files.items()])
    blank.visit("flash")
    kept = blank.edit(lambda board: [board.read("main.py.before-tapgate"), board.read("data/notes.txt")])
    assert kept == list(files.values())


def test_sync_puts_back_a_main_py_that_was_overwritten(door, card):
    door.edit(lambda board: board.write("main.py", b"print('hello')"))
    door.visit("sync")
    assert door.tap(card) == "open"


def test_a_door_that_becomes_a_turnstile_gets_that_firmware_from_a_sync(door, card):
    door.office.write_toml(MAIN_DOOR + 'kind = "turnstile"\nfare = 5')
    door.visit("sync")
    assert door.tap(card) == "low_balance"


def test_a_damaged_file_is_sent_again(door, card):
    door.damage(door.manifest()["cards"])
    assert door.tap(card) is None
    door.visit("flash")
    assert door.tap(card) == "open"


def test_a_failing_flash_chip_gets_one_sentence_without_keys(door, card):
    door.office.write_toml(MAIN_DOOR + "release_seconds = 2")
    door.flash.worn_out = True
    status, said = door.attempt("sync")
    assert (status, said.count("\n")) == (1, 1)
    assert "EIO" in said
    with door.office.open() as site:
        assert site.generations[0].door_secret.hex() not in said.lower()
    assert door.tap(card) == "open"


def test_a_list_too_long_for_the_flash_is_refused_and_can_be_cut(tmp_path):
    with Door(tmp_path, PICO_W_BLOCKS) as door:
        list_cards(door.office, 9000)
        assert "KB too small" in door.refused("flash")
        assert "3,000 listed cards did not fit" in door.visit("flash", "--max-cards", 6000)


def test_a_revocation_sends_little_of_a_long_list(blank, monkeypatch):
    list_cards(blank.office, 5000)
    blank.visit("flash")
    blank.office.run("revoke", "Listed 1")
    sent = record_transfers(monkeypatch)
    assert "updated" in blank.visit("sync")
    assert sum(map(len, sent)) < 20_000  # of 104,000


@pytest.mark.parametrize("fitted", [True, False])
def test_the_ds3231_is_set_and_keeps_the_time_through_a_power_cut(blank, fitted):
    blank.office.write_toml(MAIN_DOOR + "ds3231 = true")
    if fitted:
        blank.i2c_registers[0x68] = bytearray(b"\x80" * 19)
    assert ("DS3231 does not answer" in blank.visit("flash")) != fitted
    blank.power_cycle()
    blank.run(500)
    blank.tap(blank_card(9))
    assert blank.events()[-1].timed == fitted
