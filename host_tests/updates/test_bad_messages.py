"""Whatever is not the site's newest word to this door changes nothing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.updates.fuzz import Target
from host_tests.updates.rig import MAIN_DOOR, World
from tapgate.cable import Joiner, split


@pytest.fixture(scope="module")
def waiting(tmp_path_factory):
    """A door, and a revocation that has not reached it."""
    with World(tmp_path_factory.mktemp("site")) as world:
        world.settle()
        world.set_revoked("Ada")
        world.hub.step()
        yield world, world.down[0]


@given(st.data())
def test_a_cut_altered_or_oversized_update(waiting, data):
    world, update = waiting
    at, before = data.draw(st.integers(0, len(update) - 1)), world.data_files()
    altered = update[:at] + bytes([update[at] ^ data.draw(st.integers(1, 255))]) + update[at + 1 :]
    for message in update[:at], altered, update + bytes(data.draw(st.sampled_from([1, 2000]))):
        assert world.to_door(message) == world.board.controller.inbox.header
    assert world.data_files() == before


def test_an_update_for_another_door_or_site(waiting, tmp_path):
    _, update = waiting
    with World(tmp_path, MAIN_DOOR) as other:
        before = other.data_files()
        for message in update, other.address + update[len(other.address) :]:
            assert other.to_door(message) == other.board.controller.inbox.header
        assert other.data_files() == before
        assert other.tap(other.ada) == "granted"


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with World(tmp_path_factory.mktemp("site")) as world:
        yield Target(world)


@given(st.integers(0, 255), st.binary(max_size=300))
def test_no_input_stops_the_door_or_changes_its_data(target, choice, rest):
    target.feed(bytes([choice]) + rest)


@given(st.binary(max_size=1100), st.lists(st.binary(max_size=230), max_size=12))
def test_a_message_crosses_the_console_after_any_noise(message, noise):
    joiner = Joiner()
    for line in noise:
        joiner.add(line)
    lines = split(message)
    assert [joiner.add(line.encode()) for line in lines] == [None] * (len(lines) - 1) + [message]
    assert max(map(len, lines)) < 250
