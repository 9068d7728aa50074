"""Card and PIN, and guests by the minute, on the emulated Pico. Run by `make board-test`."""

import io

import pytest

from bench import keypad
from bench.pico import LOCK_PIN
from bench.rig import Door, flashed
from bench.test_field_reports import BUTTON_PIN, reasons
from host_tests.site.rig import Office, blank_card

SETTINGS = '[doors.main]\nallow = { everyone = "always" }\nrelease_seconds = 0.1\n'


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def test_a_card_enrolled_after_the_flash_opens_with_its_pin_alone(office, monkeypatch):
    office.write_toml(SETTINGS + 'keypad = "wiegand"\npin = "always"')
    with Door(office.folder, flashed(office.folder)) as door:
        keypad.rest(door)
        cards = [blank_card(number) for number in range(1, 6)]  # in turn, so that none need be away for long
        for number, card in enumerate(cards):
            monkeypatch.setattr("sys.stdin", io.StringIO("0742\n"))
            office.enrol(f"Member {number}", card, "--pin")

        def opens(keys, eight_bit):
            assert not door.tap(cards.pop(), seconds=0.15)
            keypad.type_keys(door, keys, eight_bit)
            opened = door.run(0.15, lambda: door.is_high(LOCK_PIN))
            door.run(0.25)
            return opened

        for eight_bit in (False, True):
            assert [opens(keys, eight_bit) for keys in ("742#", "0742#")] == [False, True]
        assert reasons(door, "denied") == ["wrong_pin"] * 2

        # A keypad that never stops, as fast as any sends.
        assert not door.tap(cards.pop(), seconds=0.15)
        keypad.send_bits(door, [0, 1] * 750, 0.2e-3)
        door.ground(BUTTON_PIN, True)
        assert door.run(0.08, lambda: door.is_high(LOCK_PIN))
        door.run(0.25)
        assert (len(door.rises[LOCK_PIN]), b"Error" in door.console.output) == (3, False)


def test_a_guest_is_refused_a_minute_before_their_time_and_admitted_at_it(office):
    office.write_toml(SETTINGS)
    card = blank_card(1)
    office.enrol("Guest", card, "--from", "2037-03-25 18:00", "--until", "2037-03-25 21:00")
    with Door(office.folder, flashed(office.folder)) as door:
        for utc, gets_in in ("16, 59", False), ("17, 0", True):
            door.console.type(b"\x03")
            assert door.run(1, lambda: door.console.output.endswith(b">>> "))
            seen = len(door.console.output)
            door.console.type(f"machine.RTC().datetime((2037, 3, 25, 2, {utc}, 0, 0))\r".encode())
            assert door.run(1, lambda seen=seen: b">>> " in door.console.output[seen:])
            door.console.type(b"\x04")
            door.wait_until_running()
            assert bool(door.tap(card, seconds=0.15)) == gets_in
        assert reasons(door, "denied") == ["not_yet_valid"]
