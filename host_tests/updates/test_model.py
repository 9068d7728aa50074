"""Messages are lost, doubled and reordered, and the power fails. The door still ends as the site."""

import json
import tempfile
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from host_tests.updates.rig import MAIN_DOOR, PowerCut, World, listed_card
from tapgate.cardlist import CardList
from tapgate_tools.site import door_data
from tapgate_tools.site.events import Filter

PEOPLE = ["Ada", "Listed 0", "Listed 1"]
places = st.integers(0, 1000)


def arm(world, writes):
    """The power fails at that write from now: before it, or with the file made but still empty."""
    storage, left = world.board.storage, [writes]

    def failing(name):
        def method(path, *arguments, **options):
            left[0] -= 1
            if left[0] == -1:
                if name == "write" and writes % 2:
                    (world.board.folder / path).touch()
                raise PowerCut
            return getattr(type(storage), name)(storage, path, *arguments, **options)

        return method

    for name in "write", "rename", "remove":
        setattr(storage, name, failing(name))
    return left


def survive(world, action):
    try:
        action()
    except PowerCut:
        world.board.power_up()


def check_the_end(world):
    arm(world, -1)
    for _ in range(3):
        world.catch_up()
    wanted = door_data.build(world.hub.site, "main")
    world.board.controller.recorder.save()
    for _ in range(2):  # as it runs, and as it starts
        door = world.board.controller
        with (world.office.root / "wanted").open("w+b") as file:
            file.write(wanted.cards)
            file.seek(0)
            theirs = CardList(file)
            for uid in {card.uid for card in world.site.cards.all()}:
                assert entries(door.tap.cards, uid) == entries(theirs, uid)
        assert (door.rules.lockdown, door.gate._release_ms) == (
            world.site.lockdown,
            wanted.settings["release_ms"],
        )
        assert list(door.clock._offsets) == wanted.settings["offsets"]
        world.board.power_up()
    manifest = json.loads((world.board.folder / "release").read_bytes()[8:])
    assert json.loads((world.board.folder / manifest["settings"]).read_bytes()) == wanted.settings
    world.catch_up()
    assert not world.status()["behind"]

    stored = Counter((row.time, row.event, row.uid or b"") for row in world.site.events.find(Filter()))
    happened = Counter((event.time, event.name, event.uid) for event in world.board.events)
    end = world.board.controller.recorder.journal.end()  # a power cut takes events that were not saved
    last_of_each_number = {event.number: event for event in world.board.events if event.number < end}.values()
    on_the_door = Counter((event.time, event.name, event.uid) for event in last_of_each_number)
    assert on_the_door <= stored <= happened


def entries(cards, uid):
    return [(entry.kind, entry.credential) for entry in cards.find(uid)]


class Lossy(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.world = World(Path(self.folder.name))
        self.world.settle()
        self.listed = 3
        self.number = 0

    def teardown(self):
        with self.folder, self.world:
            check_the_end(self.world)

    @rule(name=st.sampled_from(PEOPLE), revoked=st.booleans())
    def revoke_or_restore(self, name, revoked):
        self.world.set_revoked(name, revoked)
        self.world.hub.step()

    @precondition(lambda self: self.listed < 200)
    @rule(count=st.sampled_from([1, 60, 120]))
    def list_more(self, count):
        self.world.list_cards(range(self.listed, self.listed + count))
        self.listed += count

    @rule(seconds=st.integers(1, 3), zone=st.sampled_from(["UTC", "Europe/Oslo"]), lockdown=st.booleans())
    def change_settings(self, seconds, zone, lockdown):
        self.world.office.write_toml(f"{MAIN_DOOR}release_seconds = {seconds}", zone)
        self.world.site.set_lockdown(lockdown)
        self.world.hub.step()

    @rule(steps=st.integers(1, 9))
    def talk(self, steps):
        survive(self.world, lambda: self.world.settle(steps))

    @precondition(lambda self: self.world.sent)
    @rule(place=places)
    def deliver_any_request_again(self, place):
        survive(self.world, lambda: self.world.to_door(self.world.sent[-1 - place % len(self.world.sent)]))

    @precondition(lambda self: self.world.up)
    @rule(place=places)
    def double_a_report(self, place):
        self.world.to_hub(self.world.up[place % len(self.world.up)])

    @rule(reorder=st.booleans())
    def lose_or_reorder(self, reorder):
        self.world.wait()
        for waiting in self.world.down, self.world.up:
            waiting.reverse() if reorder else waiting.clear()

    @rule(writes=st.integers(0, 8))
    def cut_the_power_soon(self, writes):
        arm(self.world, writes)

    @rule(is_busy=st.booleans())
    def tap(self, is_busy):
        if is_busy:  # so the event is reported before it is saved
            self.world.board.controller.recorder._ration_ms = -(10**6)
        for card, ms in (listed_card(2), 100), (None, 700):
            self.world.board.device.present(card)
            survive(self.world, partial(self.world.board.run, ms))

    @precondition(lambda self: self.world.down)
    @rule(turns=st.integers(0, 12))
    def leave_during_an_answer(self, turns):
        survive(self.world, partial(self.world.leave_during_an_answer, turns))

    @rule()
    def restart_the_hub(self):
        self.world.start_hub()

    @invariant()
    def the_door_never_goes_back(self):
        number = json.loads((self.world.board.folder / "release").read_bytes()[8:])["update"]
        assert number >= self.number
        self.number = number


TestLossy = Lossy.TestCase
TestLossy.settings = settings(max_examples=max(12, settings().max_examples // 5), stateful_step_count=30)


def test_a_power_cut_at_every_write_of_a_large_change(tmp_path):
    for writes in range(100):
        with World(tmp_path / str(writes)) as world:
            world.settle()
            world.list_cards(range(3, 120))
            world.set_revoked("Ada")
            world.office.write_toml(MAIN_DOOR + "release_seconds = 1", "Europe/Lisbon")
            world.site.set_lockdown(True)
            left = arm(world, writes)
            with suppress(PowerCut):
                world.settle()
            if left[0] >= 0:
                break
            world.board.power_up()
            check_the_end(world)
    assert 15 < writes < 99
