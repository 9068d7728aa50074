"""The power fails before, and half-way through, every program and erase of real LittleFS."""

import re
from contextlib import contextmanager

import pytest

from bench.unix_door import fill_journal
from host_tests.board.rig import MAIN_DOOR, Door, change_firmware
from tapgate.journal_format import RECORD_SIZE, SEGMENT_COUNT, SEGMENT_EVENTS, first_number, unpack

START_LINE = re.compile(rb"tapgate (running .*|cannot start.*)\n")


@contextmanager
def every_cut(door):
    """Yields the flash's content after each cut. Take them once the block has ended."""
    start, writes = bytearray(door.flash.memory), []

    def images():
        for address, data in writes:
            for part in data[: len(data) // 2], data:
                if start[address : address + len(part)] != part:
                    start[address : address + len(part)] = part
                    yield start

    door.flash.before_write = lambda *write: writes.append(write)
    yield images()
    door.flash.before_write = lambda *write: None


def start_on(board, image):
    """What the door says it runs. A soft reset mounts the flash anew, sooner than a hard one."""
    board.stop()
    board.run(30)
    board.flash.memory[:] = image
    seen = len(board.output)
    board.type(b"\x04")
    assert board.run(5000, lambda: START_LINE.search(board.output, seen))
    return bytes(START_LINE.search(board.output, seen)[1])


@pytest.mark.parametrize("command", ["sync", "flash"])
def test_a_visit_leaves_the_old_release_or_the_new(door, card, command, monkeypatch):
    door.office.write_toml(MAIN_DOOR + "release_seconds = 2")
    door.stop()
    door.visit("sync")  # so that there is a release to remove
    old = bytes(START_LINE.findall(door.output)[-1])
    door.office.run("revoke", "Ada")
    door.office.write_toml(MAIN_DOOR + "release_seconds = 1")
    if command == "flash":
        change_firmware(monkeypatch)
    door.stop()
    with every_cut(door) as images:
        door.visit(command)
    new = bytes(START_LINE.findall(door.output)[-1])
    assert old != new

    started = []
    for image in images:
        started.append(start_on(door, image))
        if len(started) % 40 == 15:
            door.visit(command)  # the user tries again
            assert door.tap(card) == "revoked"
    switch = started.index(new)
    assert started == [old] * switch + [new] * (len(started) - switch)
    assert switch > 20
    assert not [event for event in door.events() if event.name == "fault"]


def test_an_append_to_a_full_journal_loses_only_the_event_being_written(door, card):
    def nearly_fill(board):
        fill_journal(board)
        last = max(path for path in board.sizes if path.endswith(".j1"))
        board.write(last, board.read(last)[: -2 * RECORD_SIZE])

    def newest_numbers(board):
        segments = sorted(path for path in board.sizes if path.endswith(".j1"))
        assert len(segments) >= SEGMENT_COUNT - 1
        numbers = []
        for path in segments[-2:]:
            data, first = board.read(path), first_number(path.removeprefix("journal/"))
            for number, at in enumerate(range(0, len(data), RECORD_SIZE), first):
                assert unpack(data[at : at + RECORD_SIZE], number)
                numbers.append(number)
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
        return numbers[-1]

    door.edit(nearly_fill)  # and the start takes one of the two places left
    with every_cut(door) as images:
        for _ in range(3):  # fills a segment, starts one in place of the oldest, and appends to that
            assert door.tap(card) == "open"

    saved = []
    with Door(None) as board:
        for image in images:
            start_on(board, image)
            saved.append(board.events()[-1].number)  # of this start: how many events came before
            assert board.edit(newest_numbers) == saved[-1] + 1  # and the stop
        assert {event.name for event in board.events()} == {"started", "stopped"}
    full = SEGMENT_COUNT * SEGMENT_EVENTS
    assert saved == sorted(saved)
    assert set(saved) == {full - 1, full, full + 1, full + 2}


def test_an_update_to_a_running_door_leaves_all_of_it_or_none(door, card):
    door.office.run("revoke", "Ada")
    door.office.write_toml(MAIN_DOOR + "release_seconds = 1")
    with every_cut(door) as images:
        door.visit("sync")

    states = []
    for image in images:
        has_new_settings = b"data/00000" in start_on(door, image)
        door.run(100)
        door.hold(card)
        states.append((has_new_settings, door.events()[-1].reason))
    switch = states.index((True, "revoked"))
    assert switch > 2
    assert states == [(False, None)] * switch + [(True, "revoked")] * (len(states) - switch)
    assert not [event for event in door.events() if event.name == "fault"]
