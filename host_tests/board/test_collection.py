"""Each event reaches the site exactly once."""

import pytest

from bench.unix_door import fill_journal
from tapgate.journal_format import SEGMENT_EVENTS
from tapgate_tools.board import journal
from tapgate_tools.board.remote import Board
from tapgate_tools.errors import ToolError

FIRST_SEGMENT = "journal/0000000000.j1"


def test_old_segments_are_not_read_again(door, monkeypatch):
    door.edit(lambda board: fill_journal(board, range(1, 4)))
    door.visit("sync")
    door.stop()
    paths, read = [], Board.read
    monkeypatch.setattr(Board, "read", lambda board, path: paths.append(path) or read(board, path))
    assert "1 new event" in door.visit("sync")  # the stop
    assert len(door.logged("exit")) == 3 * SEGMENT_EVENTS
    assert [path for path in paths if path.endswith(".j1")] == [f"journal/{4 * SEGMENT_EVENTS:010}.j1"]


def test_a_damaged_record_costs_only_itself(door, card):
    door.tap(card)
    door.damage(FIRST_SEGMENT)
    door.stop()
    door.visit("sync")
    assert [row["event"] for row in door.office.json("log")] == [
        "started",
        "granted",
        "gap",
        "started",
        "stopped",
    ]


@pytest.mark.parametrize("is_running", [True, False])
def test_a_journal_that_was_removed_is_noticed(door, card, is_running):
    door.tap(card)
    door.visit("sync")
    door.edit(lambda board: board.remove([FIRST_SEGMENT]))
    for _ in range(5):  # past the old numbers
        door.press()
        door.run(3100)
    if not is_running:
        door.stop()
    assert "went back" in door.visit("sync")
    assert "went back" not in door.visit("sync")
    assert (len(door.logged("granted")), len(door.logged("exit")), door.logged("gap")) == (1, 5, [])


def test_flash_restored_from_a_copy_repeats_nothing_even_if_that_sync_breaks(door, card, monkeypatch):
    def pull_the_cable(board, journal_id):
        raise ToolError("The cable was pulled.")

    door.tap(card)
    copy = bytes(door.flash.memory)
    door.tap(card)
    door.visit("sync")
    door.flash.memory[:] = copy
    door.power_cycle()
    door.run(500)
    door.tap(card)
    door.stop()
    with monkeypatch.context() as patch:
        patch.setattr(journal, "_write_id", pull_the_cable)
        assert door.attempt("sync")[0] == 1
    door.stop()
    assert "went back" in door.visit("sync")
    assert (len(door.logged("granted")), door.logged("gap")) == (3, [])
