"""A door with a keypad or a toggle: its wiring, its check, and firmware too old for it."""

import pytest

from host_tests.board.rig import MAIN_DOOR
from host_tests.board.test_doctor import examine
from host_tests.board.test_upgrade import flash_first_release  # noqa: F401
from host_tests.site.rig import blank_card
from host_tests.wiring.test_wiring import labels, wire
from tapgate_tools.board_models import model, model_names

KEYPAD = 'keypad = "wiegand"\npin = "always"\n'
OPTIONAL = ("keypad", "pin_prompt", "pin_check", "toggle", "rescue")


def loaded(door):
    seen = len(door.output)
    door.order(f"import sys; print([name for name in {OPTIONAL} if 'tapgate.' + name in sys.modules])")
    door.run(50)
    return door.output[seen:].decode().strip()


@pytest.mark.parametrize("board", [name for name in model_names() if model(name).keypad])
def test_the_keypad_has_two_pins_of_its_own_behind_a_level_shift(blank, board):
    rows, strips = wire(blank.office, f'{KEYPAD}board = "{board}"')
    lines = [int(rows[f"keypad {line}"]["pin"].strip("GPIO")) for line in ("D0", "D1")]
    assert len(set(lines) - {pin for name, pin in model(board).pins.items() if name != "uart"}) == 2
    assert lines == [6, 7] or not board.startswith("pico")
    assert labels(strips["d0"]).count("BAT85") == 2


def test_only_a_door_that_uses_them_loads_the_keypad_and_the_toggle(door):
    assert loaded(door) == "[]"
    door.office.write_toml(MAIN_DOOR + KEYPAD + 'mode = "toggle"')
    door.visit("sync")
    assert loaded(door) == str(list(OPTIONAL[:4]))


def test_doctor_names_a_keypad_line_that_is_low(blank):
    blank.office.write_toml(MAIN_DOOR + KEYPAD + 'mode = "toggle"')
    blank.visit("flash")
    assert examine(blank) == (0, {}) and "480 minutes" in blank.visit("doctor")
    blank.ground(7, True)
    assert examine(blank) == (1, {"keypad": "FAULT"})


def test_the_first_firmware_is_not_synced_into_ignoring_a_pin(blank, card, flash_first_release):  # noqa: F811
    flash_first_release(blank)
    blank.office.write_toml(MAIN_DOOR + KEYPAD)
    assert "too old" in blank.visit("sync")
    assert blank.tap(card) == "no_pin"


def test_the_first_firmware_refuses_every_limit_that_it_does_not_know(blank, card, flash_first_release):  # noqa: F811
    flash_first_release(blank)
    written, listed, until = blank_card(2), blank_card(3), ("--until", "2097-03-25 21:00")
    blank.office.enrol("Bo", written, *until)
    blank.office.enrol("Cy", listed, "--uid-only", *until)
    blank.office.run("people", "change", "Ada", *until)
    assert "other firmware" in blank.visit("sync")
    assert [blank.tap(one) for one in (written, listed, card)] == ["bad_signature", "replaced", "replaced"]
    assert examine(blank)[1]["guest hours"] == "note"
    blank.visit("flash")
    assert [blank.tap(one) for one in (written, listed, card)] == ["open"] * 3
