"""A door that one tap unlocks and the next locks, and models of it and of the PIN prompt."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from host_tests.tapgate.rig import SETTINGS, Rig, enrolled
from host_tests.tapgate.test_machines import rarely, waits
from host_tests.tapgate.test_pin import KEYPAD, enter, with_pin
from tapgate.events import ENTRY, EXIT
from tapgate.toggle import ToggleDoor

TOGGLE = {"mode": "toggle", "toggle_ms": 60_000}


def flip(rig, card):
    rig.device.present(card)
    rig.run(2000)
    rig.device.present(None)
    rig.run(3500)
    return rig.released()


def test_each_good_tap_flips_the_lock_and_a_bad_one_does_not(door):
    rig = door(**TOGGLE)
    cards = [enrolled(1), enrolled(2, last_day=1), enrolled(3), enrolled(2, last_day=1), enrolled(1)]
    assert [flip(rig, card) for card in cards] == [True, True, False, False, True]
    assert [name for name, _ in rig.seen("unlocked", "locked")] == ["unlocked", "locked", "unlocked"]


@pytest.mark.parametrize("cause", ["time", "lockdown", "reset"])
def test_it_locks_by_itself(door, cause):
    rig = door(**TOGGLE)
    assert flip(rig, enrolled())
    if cause == "time":
        rig.run(54_000)
        assert rig.released()
    elif cause == "lockdown":
        rig.controller.gate.configure(rig.settings | {"lockdown": True})
    else:
        rig.reset()
    rig.run(600)
    assert not rig.released()


def test_it_takes_the_pin_to_unlock_and_only_the_card_to_lock(door):
    rig, card = door(**TOGGLE | KEYPAD), with_pin()
    assert enter(rig, card, "0042#") == ["granted"]
    assert not flip(rig, card)


class ToggleModel(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.events = []
        self.door = ToggleDoor(SETTINGS | TOGGLE, lambda name, *_: self.events.append(name))
        self.now = self.released_until = self.latched_until = 0
        self.fire = self.free = False

    def is_latched(self):
        return self.now < self.latched_until

    @rule(direction=st.sampled_from([ENTRY, EXIT]))
    def grant(self, direction):
        self.door.grant(direction)
        if direction == ENTRY and self.is_latched():
            self.latched_until = 0
        elif direction == ENTRY and not (self.free or self.fire):
            self.latched_until = self.now + 60_000
        else:
            self.released_until = self.now + 3000

    @rule()
    def open_by_order(self):
        self.door.open_once()
        self.released_until = self.now + 3000

    @rule(lockdown=st.booleans())
    def configure(self, lockdown):
        self.door.configure(SETTINGS | TOGGLE | {"lockdown": lockdown})
        self.latched_until *= not lockdown

    @rule(ms=waits, pressed=rarely, fire=rarely, free=rarely)
    def step(self, ms, pressed, fire, free):
        self.door.step(ms, pressed, False, fire, free)
        self.now, self.fire, self.free = self.now + ms, fire, free
        if pressed:
            self.released_until = self.now + 3000

    @rule()
    def stand_open(self):
        if self.latched_until - self.now > 40_000:
            for ms, contact in ((0, True), (40_000, True), (0, False)):
                self.door.step(ms, False, contact, self.fire, self.free)
                assert not self.door.alarm
            self.now += 40_000

    @invariant()
    def released_exactly_when_it_should_be(self):
        expected = self.is_latched() or self.now < self.released_until or self.fire or self.free
        assert bool(self.door.released) == expected
        assert self.events.count("unlocked") - self.events.count("locked") == self.is_latched()


class PromptModel(RuleBasedStateMachine):
    """The whole controller. Holder 1 has the PIN 1111, 2 has 2222, and 3 has none."""

    @initialize()
    def start(self):
        self.folder = tempfile.TemporaryDirectory()
        self.rig = Rig(Path(self.folder.name), **KEYPAD, release_ms=100)
        self.cards = {1: with_pin("1111"), 2: with_pin("2222", holder=2), 3: enrolled(3)}
        self.waiting, self.typed, self.deadline_us = None, "", 0
        self.wrong = {1: 0, 2: 0}
        self.openings = 0

    @rule(
        holder=st.integers(1, 3),
        keys=st.sampled_from(["", "1111#", "2222#", "9#"]),
        times=st.sampled_from([1, 5]),
    )
    def tap(self, holder, keys, times):
        for _ in range(times if holder != 3 else 1):
            if holder != 3 and self.wrong[holder] < 5:
                self.waiting, self.typed, self.deadline_us = holder, "", self.rig.now_us + 10_000_000
            self.rig.device.present(self.cards[holder])
            self.rig.run(50)
            self.rig.device.present(None)
            self.rig.run(650)
            self.type(keys)

    @rule(keys=st.sampled_from(["11", "22", "11#", "22#", "*", "#"]))
    def type(self, keys):
        if self.deadline_us - self.rig.now_us < 1_000_000:  # too near the end to say
            self.wait()
        self.rig.type_keys(keys)
        self.rig.run(150)
        for key in keys:
            if self.waiting and key == "#" and self.typed:
                is_right = self.typed == str(self.waiting) * 4
                self.openings += is_right
                self.wrong[self.waiting] = 0 if is_right else self.wrong[self.waiting] + 1
                self.waiting = None
            elif key != "#":
                self.typed = "" if key == "*" else self.typed + key

    @rule()
    def wait(self):
        self.rig.now_us = max(self.rig.now_us, self.deadline_us + 100_000)
        self.rig.run(20)
        self.waiting = None

    @rule()
    def let_pauses_end(self):
        self.rig.now_us += 300_000_000
        self.rig.run(50)
        self.waiting, self.wrong = None, {holder: min(count, 4) for holder, count in self.wrong.items()}

    @rule()
    def reset(self):
        self.rig.reset(keep_clock=True)
        self.waiting = None

    @rule()
    def leave(self):
        self.rig.press()
        self.openings += 1

    @invariant()
    def only_a_right_pin_or_the_button_has_opened(self):
        assert len(self.rig.openings()) == self.openings

    def teardown(self):
        if hasattr(self, "rig"):
            self.rig.close()
            self.folder.cleanup()


TestToggle, TestPrompt = ToggleModel.TestCase, PromptModel.TestCase
TestToggle.settings = settings(stateful_step_count=30)
TestPrompt.settings = settings(stateful_step_count=12, max_examples=20, deadline=None)
