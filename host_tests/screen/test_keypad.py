"""A PIN, a guest and a door that toggles, on the screen."""

import io

from host_tests.screen.rig import on_screen
from host_tests.site.rig import blank_card

MAIN = '[doors.main]\nallow = { everyone = "always" }\n'


def test_a_pin_is_typed_on_the_keyboard_and_unlocks_until_the_next_tap(office, monkeypatch):
    office.write_toml(MAIN + 'keypad = "wiegand"\npin = "always"\nmode = "toggle"')
    monkeypatch.setattr("sys.stdin", io.StringIO("7319\n"))
    office.enrol("Ada", blank_card(1), "--pin")

    async def story(user):
        assert "PIN here: 1234#" in user.sees("#card")
        await user.press("i", ms=600)
        assert "waiting for PIN" in user.sees("#door") and "Type the PIN" in user.sees("#message")
        await user.press(*"9*1234#", ms=5000)
        assert "RELEASED" in user.sees("#door") and "until the next tap" in user.sees("#door")
        await user.press("i")
        assert "LOCKED" in user.sees("#door")

    on_screen(office, story)


def test_a_guest_waits_for_the_minute_and_a_door_without_a_keypad_says_so(office):
    office.write_toml(MAIN)
    office.enrol("Ada", blank_card(1), "--from", "2027-03-01 12:01")

    async def story(user):
        assert "from 2027-03-01 12:01" in user.sees("#card")
        await user.press("i", ms=1500)
        assert "not_yet_valid" in user.sees("#log")
        await user.press("m", "i")
        assert "RELEASED" in user.sees("#door")
        await user.press("1")
        assert "no keypad" in user.sees("#message")

    on_screen(office, story)
