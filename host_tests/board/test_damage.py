"""Damaged files, hangs at start-up and crashes, on real MicroPython."""

import pytest

from host_tests.board.rig import BUTTON, LOCK, MAIN_DOOR, change_firmware
from host_tests.board.test_firmware import CTRL_C, lock_levels, restarts
from host_tests.site.rig import blank_card
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.module import SimModule

HANG_ONCE = """
import os, outside
def hang_once():
    if "hang" in os.listdir():
        os.remove("hang")
        outside.wait_us(9_000_000)
"""
HANGS = {
    "import": "hang_once()",
    "build": "def build(*parts, plain=build):\n    hang_once()\n    return plain(*parts)",
}


def path_of(door, part):
    manifest = door.manifest()
    return manifest["firmware"] + "/modules.bin" if part == "firmware" else manifest.get(part, part)


def exit_works(door):
    lock_levels(door)
    door.press()
    door.run(3100)
    return lock_levels(door) == [1, 0]


@pytest.mark.parametrize("part", ["release", "settings", "cards", "firmware"])
def test_damage_to_the_only_release_ends_free_access_and_a_sync_mends_it(blank, card, part):
    blank.office.write_toml(MAIN_DOOR + 'free_access = "always"')
    blank.visit("flash")
    assert blank.levels[LOCK]
    blank.damage(path_of(blank, part))
    assert (blank.levels[LOCK], blank.tap(card), exit_works(blank)) == (0, None, True)
    blank.office.write_toml(MAIN_DOOR)
    assert "damaged" in blank.visit("sync")
    assert blank.tap(card) == "open"
    assert [row["reason"] for row in blank.logged("fault")] == ["damaged"] * (part != "firmware")


def test_the_exit_reader_lets_any_card_out_of_a_damaged_door(blank, card):
    outside, inside = SimModule(address=1), SimModule(address=2)
    blank.device = Bus([outside, inside])
    blank.office.write_toml(MAIN_DOOR + "entry_reader = 1\nexit_reader = 2")
    blank.visit("flash")
    blank.damage(path_of(blank, "cards"))
    lock_levels(blank)
    outside.present(card)
    blank.run(500)
    assert lock_levels(blank) == []
    inside.present(blank_card(2))
    blank.run(500)
    assert lock_levels(blank) == [1]


@pytest.mark.parametrize(
    ("revoked", "verdict", "fault"), [(False, "open", "old_release"), (True, None, "damaged")]
)
def test_older_firmware_admits_only_on_the_newest_data(door, card, monkeypatch, revoked, verdict, fault):
    change_firmware(monkeypatch)
    if revoked:
        door.office.run("revoke", "Ada")
    door.visit("flash")
    door.damage(path_of(door, "firmware"))
    assert (door.events()[-1].reason, door.tap(card), exit_works(door)) == (fault, verdict, True)


def test_a_damaged_manifest_does_not_undo_an_update_made_while_running(door, card):
    door.office.run("revoke", "Ada")
    door.visit("sync")
    assert door.tap(card) == "revoked"
    door.damage("release")
    assert door.tap(card) is None


@pytest.mark.parametrize("place", HANGS)
def test_the_watchdog_ends_a_hang_during_start_up(blank, card, monkeypatch, place):
    change_firmware(monkeypatch, f"{HANG_ONCE}{HANGS[place]}\n".encode())
    blank.visit("flash")
    blank.edit(lambda board: board.write("hang", b"!"))
    assert blank.now_us < 2_000_000  # since its last hard reset
    assert blank.tap(card) == "open"


def test_the_last_crash_is_kept_without_its_text(door):
    door.order("raise ValueError('key 0123456789AB\\n  File \"5A100101\"')")
    assert restarts(door)
    door.visit("sync")
    kept = door.edit(lambda board: board.read("crash")).decode()
    assert "controller" in kept and kept.endswith("\nValueError\n")
    assert "0123456789AB" not in kept and "5A100101" not in kept


@pytest.mark.parametrize("stopped", [False, True])
def test_an_exit_sensor_holds_the_door_released_in_standby_too(blank, stopped):
    blank.office.write_toml(MAIN_DOOR + 'exit_input = "sensor"')
    blank.visit("flash")
    blank.type(CTRL_C * stopped)
    blank.run(100)
    lock_levels(blank)
    blank.ground(BUTTON, True)
    blank.run(12_000)
    assert lock_levels(blank) == [1]
    blank.ground(BUTTON, False)
    blank.run(3200)
    assert lock_levels(blank) == [0]
