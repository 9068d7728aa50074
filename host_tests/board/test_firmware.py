"""boot.py and main.py, on real MicroPython."""

import pytest

from host_tests.board.rig import BUTTON, FIRE, LOCK, MAIN_DOOR
from tapgate_tools.board.follow import events_in

CTRL_C, CTRL_D = b"\x03", b"\x04"


@pytest.fixture(params=["active-high", "active-low"])
def locked(request, blank, card):
    """The level that keeps the lock shut, on a flashed door of either polarity."""
    blank.office.write_toml(MAIN_DOOR + f'relay = "{request.param}"\nfire_input = "normally-open"')
    blank.visit("flash")
    return int(request.param == "active-low")


def lock_levels(door):
    levels = [level for pin, level in door.edges if pin == LOCK]
    door.edges.clear()
    return levels


def restarts(door, ms=10_000):
    seen = len(door.output)
    return door.run(ms, lambda: b"tapgate running" in door.output[seen:])


def test_no_kind_of_start_releases_the_lock(blank, locked):
    assert lock_levels(blank) == [locked]
    blank.power_cycle()
    assert restarts(blank)
    blank.type(CTRL_C + CTRL_D)
    assert restarts(blank)
    blank.visit("sync")
    assert lock_levels(blank) == [locked]


def test_a_power_cut_during_a_release_is_followed_by_a_locked_start(blank, card, locked):
    lock_levels(blank)
    blank.hold(card)
    blank.power_cycle()
    assert restarts(blank)
    blank.run(3100)
    assert lock_levels(blank) == [1 - locked, locked]


def test_whatever_ends_the_program_during_a_release_locks_at_once(blank, card, locked):
    errors = "KeyboardInterrupt", "SystemExit", "MemoryError", "OSError(5)", "ZeroDivisionError"
    for starts, error in enumerate(errors, 2):
        lock_levels(blank)
        blank.hold(card)
        blank.order(f"raise {error}")
        blank.run(30)
        assert lock_levels(blank) == [1 - locked, locked], error
        if error == "KeyboardInterrupt":
            blank.type(CTRL_D)
        assert blank.run(10_000, lambda n=starts: blank.output.count(b"tapgate running") == n), error
        blank.run(300)
    blank.visit("sync")
    assert len(blank.logged("granted")) == 5
    assert [row["reason"] for row in blank.logged("fault")] == ["crash"] * 3


def test_a_terminal_that_has_stopped_reading_is_not_printed_to(door, card):
    door.order("import __main__; __main__.scope['screen'].poll = lambda timeout: []")
    door.run(50)
    printed = len(door.output)
    assert door.tap(card) == "open"
    assert len(door.output) == printed
    door.visit("sync")
    assert len(door.logged("granted")) == 1


def test_after_a_print_that_stalled_the_door_prints_nothing_for_a_minute(door, card):
    slow_print = "lambda line: (print(line), __import__('outside').wait_us(1_000_000))"
    door.order(f"import __main__; __main__.scope['print'] = {slow_print}")
    door.run(50)
    seen = len(door.events())
    assert [door.tap(card), door.tap(card)] == ["open", "open"]
    assert len(door.events()) == seen + 1
    door.run(60_000)
    assert door.tap(card) == "open"
    assert len(door.events()) == seen + 2


def test_a_hang_during_a_release_ends_in_a_watchdog_reset_that_is_logged(door, card):
    door.hold(card)
    door.order("import outside; outside.wait_us(9_000_000)")
    assert restarts(door)
    assert door.levels[LOCK] == 0
    assert door.events()[-1].reason == "watchdog"


def test_the_exit_and_the_fire_input_work_at_the_repl_and_no_watchdog_bites(blank, locked):
    blank.type(CTRL_C)
    assert not restarts(blank, 10_000)
    lock_levels(blank)
    blank.press()
    blank.run(3100)
    assert lock_levels(blank) == [1 - locked, locked]
    blank.ground(FIRE, True)
    blank.run(5000)
    assert lock_levels(blank) == [1 - locked]


def test_a_free_exit_stays_released_at_the_repl_and_a_fire_delays_the_restart(blank):
    blank.office.write_toml(MAIN_DOOR + 'kind = "turnstile"\nfree_exit = true\nfire_input = "normally-open"')
    blank.visit("flash")
    blank.type(CTRL_C)
    blank.run(500)
    assert (blank.levels[LOCK], blank.levels[16]) == (0, 1)
    blank.ground(FIRE, True)
    blank.run(100)
    blank.order("import __main__; __main__.scope['standby'].ticks = 10**6")  # long overdue
    assert not restarts(blank, 5000)
    blank.ground(FIRE, False)
    assert restarts(blank)


@pytest.mark.parametrize("part", ["release", "settings", "cards"])
def test_a_damaged_release_admits_nobody_on_the_data_before_it_until_a_sync(door, card, part):
    door.office.run("revoke", "Ada")
    door.office.write_toml(MAIN_DOOR + "release_seconds = 2")
    door.visit("sync")
    path = door.manifest().get(part, part)
    seen = len(door.output)
    door.damage(path)
    assert "damaged" in [event.reason for event in events_in(door.output[seen:])]
    assert door.tap(card) is None
    door.visit("sync")
    assert door.tap(card) == "revoked"


def test_with_no_release_whole_cards_are_ignored_and_the_exit_works(blank, card, locked):
    blank.damage(blank.manifest()["firmware"] + "/modules.bin")
    assert b"tapgate cannot start" in blank.output
    assert blank.tap(card) is None
    blank.press()
    blank.run(3100)
    assert lock_levels(blank) == [locked, 1 - locked, locked]


def test_a_button_that_is_stuck_at_start_does_not_open_a_broken_door(door):
    door.ground(BUTTON, True)
    door.run(4000)
    lock_levels(door)
    door.damage(door.manifest()["cards"])
    door.run(1000)
    assert lock_levels(door) == []


def test_with_both_manifests_gone_nothing_is_released(door, card):
    door.edit(lambda board: board.remove(["release", "release.old"]))
    assert b"tapgate cannot start" in door.output
    assert door.tap(card) is None
    door.visit("flash")
    assert door.tap(card) == "open"
