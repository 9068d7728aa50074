"""Brings a board's events into the site, each exactly once.

The site stores an event under its journal's id and its number, and ignores a repeat. Nothing is erased
on the board, so a sync may break anywhere. The id's last eight digits are the number of the first event
that belongs to it: a new id starts a new journal without touching the old events.
"""

import hashlib
import re
import secrets
from collections.abc import Iterator
from typing import NamedTuple

from tapgate import journal_format
from tapgate.journal_format import RECORD_SIZE, Event
from tapgate_tools.board.install import Progress, no_progress
from tapgate_tools.board.remote import Board
from tapgate_tools.site.events import Events, first_number, renumbered

ID_PATH = "journal/id"
_RANDOM_DIGITS = 24


class Collected(NamedTuple):
    events: int
    went_back: bool = False  # the board used numbers again, as after its flash was restored from a copy


def collect(board: Board, log: Events, door: str, progress: Progress = no_progress) -> Collected:
    journal_id = _read_id(board)
    if journal_id is None or _end(board) < first_number(journal_id):
        journal_id = _write_id(board, random_id(0))
    events = _read_events(board, journal_id, log.next_number(journal_id) - 1, progress)
    if not any(log.conflicts(journal_id, event) for event in events):
        return Collected(log.add(door, journal_id, events))
    events = _read_events(board, journal_id, 0, progress)
    fork = next(event for event in events if log.conflicts(journal_id, event))
    # Derived, not random: if the cable is pulled before the id is written, the next sync finds it again.
    digits = hashlib.sha256(journal_id.encode() + journal_format.pack(fork)).hexdigest()
    new_id = _make_id(digits, first_number(journal_id) + fork.number)
    added = log.add(door, new_id, renumbered(events, fork.number))
    _write_id(board, new_id)
    return Collected(added, went_back=True)


def start_afresh(board: Board) -> None:
    """Leave the events so far out of every later collection."""
    _write_id(board, random_id(_end(board)))


def newest(board: Board, segments: int) -> list[Event]:
    """The events of the last few segments, oldest first. Nothing is stored, here or on the board."""
    return [event for first, path in _segments(board)[-segments:] for event in _segment(board, first, path)]


def _segment(board: Board, first: int, path: str) -> Iterator[Event]:
    content = board.read(path) or b""
    for number, at in enumerate(range(0, len(content), RECORD_SIZE), first):
        if event := journal_format.unpack(content[at : at + RECORD_SIZE], number):
            yield event


def _end(board: Board) -> int:
    """The number of the door's next event."""
    return max((first + board.sizes[path] // RECORD_SIZE for first, path in _segments(board)), default=0)


def _segments(board: Board) -> list[tuple[int, str]]:
    names = (path.removeprefix("journal/") for path in board.sizes if path.startswith("journal/"))
    numbered = ((journal_format.first_number(name), name) for name in names)
    return sorted((first, f"journal/{name}") for first, name in numbered if first is not None)


def _read_events(board: Board, journal_id: str, since: int, progress: Progress) -> list[Event]:
    """From the segment that holds event `since`, numbered as the site numbers them."""
    start = first_number(journal_id)
    segments = _segments(board)
    earlier = sum(first <= start + since for first, _ in segments)
    wanted = segments[max(earlier - 1, 0) :]
    events: list[Event] = []
    with progress("Collecting events", len(wanted)) as advance:
        for first, path in wanted:
            events.extend(_segment(board, first, path))
            advance(1)
    return renumbered(events, start)


def _make_id(digits: str, first_number: int) -> str:
    return f"{digits[:_RANDOM_DIGITS].upper()}{first_number:08X}"


def random_id(first_number: int) -> str:
    return _make_id(secrets.token_hex(_RANDOM_DIGITS // 2), first_number)


def _read_id(board: Board) -> str | None:
    text = board.read(ID_PATH) or b""
    return text.decode() if re.fullmatch(b"[0-9A-F]{32}", text) else None


def _write_id(board: Board, journal_id: str) -> str:
    board.replace(ID_PATH, journal_id.encode())
    return journal_id
