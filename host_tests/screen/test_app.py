import sys

import pytest
from textual.events import Key

from host_tests.screen.rig import on_screen
from host_tests.site.rig import blank_card
from tapgate_tools.cli import main
from tapgate_tools.screen.app import DoorApp
from tapgate_tools.screen.simulation import Simulation
from tapgate_tools.sim import keypad
from tapgate_tools.site.people import Person

OFFICE_HOURS = """
[schedules]
office = ["mon-fri 08:00-18:00"]
[doors.main]
allow = { staff = "office" }
"""
TURNSTILE = """
[doors.gate]
kind = "turnstile"
allow = { everyone = "always" }
fare = 150
contact = "normally-open"
entry_reader = 1
exit_reader = 2
"""


def test_someone_with_no_card_is_let_in_at_the_right_hours_and_the_site_is_unchanged(office):
    office.run("people", "add", "Ada", "--group", "staff")
    office.write_toml(OFFICE_HOURS)
    before = office.contents()

    async def story(user):
        assert "Simulated Classic has no real card yet" in user.sees("#card")
        assert user.sees("#door").startswith("LOCKED")
        await user.press("enter")
        assert user.sees("#door").startswith("RELEASED door shut ● green ○ red")
        assert user.sees("#log").endswith("12:00:00 granted Ada")

        await user.wait(3500)
        await user.answer("t", "17:59")
        await user.press("m", "i")
        assert user.sees("#log").endswith("18:00:00 denied outside_hours, Ada")
        assert user.sees("#door").startswith("LOCKED door shut ○ green ● red")

        await user.wait(1500)
        await user.press("H", "N")
        assert user.sees("#clock").startswith("Sun 2027-02-28 17:00")
        await user.press("n", "i")
        assert user.sees("#log").endswith("granted Ada")

    on_screen(office, story)
    assert office.contents() == before


def test_the_switches_the_reader_and_the_power(office):
    office.write_toml('[doors.main]\nallow = {}\ncontact = "normally-closed"\nfire_input = "normally-open"')

    async def story(user):
        for keys, ms, door, log in (
            ("d", 100, "LOCKED door open ○ green ● red ● buzzer ● alarm", "forced"),
            ("d", 100, "LOCKED door shut", "closed"),
            ("e", 100, "RELEASED", "exit"),
            ("w", 1000, "LOCKED door shut", "exit"),
            ("f", 100, "RELEASED", "fire"),
            ("fu", 1000, "reader unplugged", "fault reader"),
            ("u", 1000, "running", "recovered reader"),
            ("p", 100, "POWER OFF", "recovered reader"),
            ("p", 500, "clock lost", "--:--:-- started power_on"),
            ("b", 100, "● red", "denied unknown_card, a blank card"),
        ):
            await user.press(*keys, ms=ms)
            assert door in user.sees("#door")
            assert user.sees("#log").endswith(log)

    on_screen(office, story)


def test_the_door_stands_still_while_the_pilot_waits(office):
    async def story(user):
        before = user.app.simulation.board.now_us
        await user.pilot.pause(0.2)
        assert user.app.simulation.board.now_us == before

    on_screen(office, story)


def test_a_turnstile_takes_fares_from_a_topped_up_desfire(office):
    office.run("people", "add", "Ada")
    office.write_toml(TURNSTILE)

    async def story(user):
        await user.press("c", "i", ms=1500)
        assert user.sees("#log").endswith("denied low_balance, Ada, balance 0")
        await user.answer("+", "400")
        assert user.sees("#card") == "Simulated DESFire has no real card yet balance 400"
        await user.press("i", ms=150)
        assert user.sees("#door").startswith("IN: RELEASED OUT: LOCKED")
        assert user.sees("#card").endswith("balance 250")
        await user.wait(1000)  # the pulse is over, and the window is not
        assert user.sees("#door").startswith("IN: LOCKED") and user.sees("#door").endswith("may walk in")
        await user.press("w", ms=1500)
        assert "granted Ada, paid 150, balance 250" in user.sees("#log")
        assert user.sees("#log").endswith("passed")
        await user.press("o", ms=150)
        assert user.sees("#door").startswith("IN: LOCKED OUT: RELEASED")

        for amount, complaint in ("1.50", "not an amount"), ("16777215", "holds 16777215 at most"):
            await user.answer("+", amount)
            assert complaint in user.sees("#message")
        newest = user.sees("#log")[-20:]
        await user.press("+")
        assert user.sees("#log").endswith(newest)  # though the question took a line from it
        await user.press("escape", "c", "+")
        assert "no purse" in user.sees("#message")

    on_screen(office, story)


def test_bad_input_gets_a_sentence(office):
    async def story(user):
        for text, complaint in ("soon", "not a time"), ("25:00", "not a time"), ("2001-01-01", "from 2024"):
            await user.answer("t", text)
            assert complaint in user.sees("#message")
        await user.press("t", "q", "+", "escape", "i")  # in the prompt these are only text
        assert "Nobody is picked" in user.sees("#message")
        assert user.sees("#clock").startswith("Mon 2027-03-01 12:00")

    on_screen(office, story)


def test_keys_typed_ahead_reach_the_prompt(office):
    async def story(user):
        for key in "t2027-06-01 18:30+02:00":
            user.app.post_message(Key(key, key))
        await user.wait(0)
        await user.press("enter")
        assert user.sees("#clock") == "Tue 2027-06-01 18:30:00 CEST"

    on_screen(office, story)


def test_anyone_can_be_found_among_more_people_than_the_list_shows(office):
    with office.open() as site:
        site.people.save_all([Person(f"Al Bo {number}") for number in range(500)] + [Person("Bo")])

    async def story(user):
        assert user.app.query_one("#people").border_subtitle == "200 of 501"
        await user.press("/", "B", "O", "enter", "i")
        assert user.sees("#log").endswith("granted Bo")
        await user.answer("/", "499 al")
        assert user.sees("#people") == "Al Bo 499"
        await user.answer("/", "nobody")
        assert "Nobody to pick" in user.sees("#card")

    on_screen(office, story)


def test_names_stay_text(office):
    name = "[b]A[/]\x1b[2J\u202e"
    office.enrol(name, blank_card(1), "--group", "[/x]")
    office.run("revoke", name)
    office.write_toml('[doors."a[b]"]\nallow = { everyone = "always" }')
    shown = r"[b]A[/]\x1b[2J\u202e"

    async def story(user):
        await user.press("i", "c")
        assert user.sees("#name").startswith("a[b]")
        assert user.sees("#people").startswith(shown)
        assert user.sees("#log").endswith(f"denied revoked, {shown}")
        assert user.sees("#message").startswith(shown)

    on_screen(office, story)


def test_every_key_is_in_sight_at_80_by_24_and_can_be_clicked(office):
    async def story(user):
        for binding in DoorApp.BINDINGS:
            if binding.key not in keypad.KEYS:
                assert f"{binding.key} {binding.description}" in user.sees("KeyHelp")
        assert user.app.query_one("KeyHelp").region.bottom == 24
        assert user.app.query_one("#frames").content_region.height >= 4
        await user.pilot.click("KeyHelp", offset=(3, 1))
        await user.wait(100)
        assert user.sees("#log").endswith("exit")

    on_screen(office, story)


def test_the_command_runs_by_itself_and_leaves_no_files(office, monkeypatch, tmp_path):
    flash_parent = tmp_path / "temporary"
    flash_parent.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(flash_parent))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)

    async def leave_by_the_button(pilot):
        await pilot.press("e")
        for _ in range(3000):
            if any(level for _, _, level in pilot.app.simulation.board.edges):  # it may have locked again
                seen.append(pilot.app.simulation.now().year)
                break
            await pilot.pause(0.02)
        await pilot.press("q")

    seen, run = [], DoorApp.run
    monkeypatch.setattr(DoorApp, "run", lambda app: run(app, headless=True, auto_pilot=leave_by_the_button))
    assert main(["--site", str(office.folder), "sim", "--at", "2031-05-05 09:00"]) == 0
    assert seen == [2031]
    assert not list(flash_parent.iterdir())


def test_a_failing_disk_ends_the_screen_with_that_error(office, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    async def story(user):
        monkeypatch.setattr(Simulation, "toggle_power", fail)
        await user.press("p")

    with pytest.raises(OSError, match="disk full"):
        on_screen(office, story)


def test_the_command_s_refusals(office):
    assert "needs a terminal" in office.refused("sim")
    assert "did you mean 'main'" in office.refused("sim", "mian")
    assert "not a time" in office.refused("sim", "--at", "soon")
