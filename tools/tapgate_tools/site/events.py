"""The events collected from the doors. A journal and a number name an event, so it is stored only once."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tapgate.events import ENTRY
from tapgate.journal_format import Event
from tapgate_tools.site import times
from tapgate_tools.site.doors import Doors
from tapgate_tools.site.store import transaction

GAP = "gap"
_FIRST_NUMBER = 0
# Events sort by `place`: their time, except that a journal keeps its own order where its clock was not set,
# or was put back by up to this much, as a sync does to one that ran fast.
_DRIFT_S = 3600

# Where a door could not tell the holder, it is whoever had the card last.
_HOLDER = """coalesce(
    (SELECT holder FROM cards WHERE alias = ?), nullif(?, 0),
    (SELECT holder FROM cards WHERE uid = ? ORDER BY id DESC LIMIT 1)
)"""
_INSERT = f"INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, {_HOLDER}, ?, ?, ?, ?, ?)"
_MARK_GAPS = """
    INSERT INTO events (journal, number, door, place, time, timed, event, amount)
    SELECT journal, previous + 1, door, place, time, timed, 'gap', number - previous - 1 FROM (
        SELECT *, lag(number, 1, :known) OVER (ORDER BY number) AS previous
        FROM events WHERE journal = :journal AND number > :known
    ) WHERE number > previous + 1
"""


class Logged(NamedTuple):
    time: int  # only a lower bound unless timed
    timed: bool
    door: str
    event: str
    reason: str | None
    holder: int | None
    person: str | None
    uid: bytes | None
    direction: int
    amount: int  # of a gap: how many events were lost
    balance: int | None
    sequence: int | None


@dataclass(frozen=True)
class Filter:
    holders: Sequence[int] | None = None
    door: str | None = None
    since: int | None = None
    before: int | None = None
    refusals: bool = False

    def matches(self, row: Logged) -> bool:
        return (
            (self.holders is None or row.holder in self.holders)
            and self.door in (None, row.door)
            and (self.since is None or row.time >= self.since)
            and (self.before is None or row.time < self.before)
            and (not self.refusals or row.event == "denied")
        )


class Events:
    def __init__(self, db: sqlite3.Connection, keep_days: int = 0) -> None:
        self._db = db
        self._doors = Doors(db)
        self._keep_days = keep_days

    def oldest_kept(self) -> int | None:
        """A time, or None if all are kept. It moves once an hour, so that deleting is seldom due."""
        return (times.now() // 3600 - 24 * self._keep_days) * 3600 if self._keep_days else None

    def _kept_from(self, journal_id: str) -> int:
        """The events before this number were deleted for their age, and are not collected again."""
        row = self._db.execute("SELECT kept_from FROM journals WHERE name = ?", (journal_id,)).fetchone()
        return int(row[0]) if row else _FIRST_NUMBER

    def next_number(self, journal_id: str) -> int:
        """Where collecting from this journal should go on."""
        query = "SELECT max(number) FROM events WHERE journal = (SELECT id FROM journals WHERE name = ?)"
        (last,) = self._db.execute(query, (journal_id,)).fetchone()
        return max(self._kept_from(journal_id), _FIRST_NUMBER if last is None else int(last) + 1)

    def conflicts(self, journal_id: str, event: Event) -> bool:
        """Whether another event is stored under this one's number, as when a journal has started again."""
        stored = self._db.execute(
            "SELECT time, event, reason, uid FROM events"
            " WHERE journal = (SELECT id FROM journals WHERE name = ?) AND number = ? AND event != 'gap'",
            (journal_id, event.number),
        ).fetchone()
        return stored not in (None, (event.time, event.name, event.reason, event.uid or None))

    def lacks(self, journal_id: str, number: int) -> bool:
        """Whether this event is neither stored nor was deleted for its age."""
        return not self._db.execute(
            "SELECT 1 FROM journals WHERE name = :name AND (kept_from > :number OR EXISTS ("
            " SELECT 1 FROM events WHERE journal = id AND number = :number AND event != 'gap'))",
            {"name": journal_id, "number": number},
        ).fetchone()

    def set_aside(self, journal_id: str, number: int) -> None:
        """Keep the events from this number on under another journal, so that the numbers are free again."""
        aside = self._db.execute(
            "INSERT INTO journals (name) VALUES (? || ' ' || hex(randomblob(8)))", (journal_id,)
        )
        self._db.execute(
            "UPDATE journals SET kept_from = min(kept_from, ?) WHERE name = ?", (number, journal_id)
        )
        self._db.execute(
            "UPDATE events SET journal = ?"
            " WHERE journal = (SELECT id FROM journals WHERE name = ?) AND number >= ?",
            (aside.lastrowid, journal_id, number),
        )

    def newest_journal(self, door: str) -> str | None:
        """The id of the journal that the door's last known event is from."""
        row = self._db.execute(
            "SELECT name FROM events INDEXED BY events_by_door JOIN journals ON id = journal"
            " WHERE door = ? ORDER BY place DESC LIMIT 1",
            (self._doors.number(door),),
        ).fetchone()
        return str(row[0]).partition(" ")[0] if row else None

    def add(self, door: str, journal_id: str, events: Iterable[Event]) -> int:
        """Store all or none, and mark what is missing before them. Returns how many were new."""
        if self._doors.journal(door) != journal_id:  # a courier must know which to ask of
            self._doors.note(door, last_journal=journal_id)
        kept_from = self._kept_from(journal_id)
        batch = sorted(
            (event for event in events if event.number >= kept_from), key=lambda event: event.number
        )
        if not batch:
            return 0
        db = self._db
        with transaction(db):
            db.execute("INSERT OR IGNORE INTO journals (name) VALUES (?)", (journal_id,))
            (journal,) = db.execute("SELECT id FROM journals WHERE name = ?", (journal_id,)).fetchone()
            known, place = db.execute(
                "SELECT number, place FROM events WHERE journal = ? AND number < ? AND event != 'gap'"
                " ORDER BY number DESC LIMIT 1",
                (journal, batch[0].number),
            ).fetchone() or (_FIRST_NUMBER - 1, 0)
            span = {"journal": journal, "known": max(known, kept_from - 1)}
            db.execute(
                "DELETE FROM events WHERE journal = :journal AND number > :known AND event = 'gap'", span
            )
            added = db.executemany(_INSERT, _rows(journal, self._doors.number(door), place, batch)).rowcount
            db.execute(_MARK_GAPS, span)
        return added

    def _matching(self, wanted: Filter) -> tuple[str, str, list[int]]:
        """What follows FROM, what follows WHERE, and its values."""
        tests: list[str] = ["1"]
        values: list[int] = []
        if wanted.holders is not None:
            tests.append(f"events.holder IN ({', '.join('?' * len(wanted.holders))})")
            values += wanted.holders
        if wanted.refusals:
            tests.append("event = 'denied'")
        door = None if wanted.door is None else Doors(self._db, read_only=True).number(wanted.door)
        for test, value in (
            ("door = ?", door),
            ("place >= ?", wanted.since),
            ("(place >= ? OR NOT timed)", self.oldest_kept()),  # they may not have been deleted yet
            (f"place <= ? + {_DRIFT_S}", wanted.before),
            ("iif(timed, time, place) >= ?", wanted.since),
            ("iif(timed, time, place) < ?", wanted.before),
        ):
            if value is not None:
                tests.append(test)
                values.append(value)
        # Left to itself, SQLite may walk a busy door's whole history to find one person.
        index = "events_by_time" if door is None else "events_by_door"
        if wanted.holders or wanted.refusals:
            index = "events_by_holder" if wanted.holders else "refusals"
        return f"events INDEXED BY {index}", " AND ".join(tests), values

    def find(self, wanted: Filter, last: int | None = None, skip: int = 0) -> Iterator[Logged]:
        """Oldest first. With `last`, only that many: the newest, but for the `skip` very newest."""
        source, where, values = self._matching(wanted)
        order = "ASC" if last is None else "DESC"
        rows = self._db.execute(
            "SELECT time, timed, doors.name, event, reason, events.holder, people.name, uid, direction,"
            f" amount, balance, sequence FROM {source}"
            " LEFT JOIN doors ON doors.number = door LEFT JOIN people ON people.holder = events.holder"
            f" WHERE {where}"
            f" ORDER BY place {order}, journal {order}, events.number {order} LIMIT ? OFFSET ?",
            (*values, -1 if last is None else last, skip),
        )
        return map(Logged._make, rows if last is None else reversed(rows.fetchall()))

    def tally(self, wanted: Filter, event: str) -> Iterator[tuple[int, int]]:
        """The start of each quarter of an hour with such events on the way in, and how many it had."""
        source, where, values = self._matching(wanted)
        return self._db.execute(
            f"SELECT time / 900 * 900, count(*) FROM {source}"
            f" WHERE {where} AND event = ? AND timed AND direction = {ENTRY} GROUP BY 1",
            (*values, event),
        )

    def describe(self, door: str, event: Event) -> Logged:
        """An event that is not stored, as `find` would give it."""
        holder, person = self._db.execute(
            f"SELECT holder, name FROM (SELECT {_HOLDER} AS holder) LEFT JOIN people USING (holder)",
            (event.holder, event.holder, event.uid),
        ).fetchone()
        return Logged(event.time, event.timed, door, event.name, event.reason, holder, person, *_tail(event))


def first_number(journal_id: str) -> int:
    """A journal's id ends with the board's number for the event that the site calls 0."""
    return int(journal_id[-8:], 16)


def renumbered(events: list[Event], start: int) -> list[Event]:
    """Those from `start` on, counted from there."""
    kept = [event for event in events if event.number >= start]
    for event in kept:
        event.number -= start
    return kept


def _tail(event: Event) -> tuple[bytes | None, int, int, int | None, int | None]:
    sequence = None if event.balance is None else event.sequence
    return event.uid or None, event.direction, event.amount, event.balance, sequence


def _rows(journal: int, door: int, place: int, events: list[Event]) -> Iterator[tuple[object, ...]]:
    for event in events:
        if event.time > place or (event.timed and event.time < place - _DRIFT_S):
            place = event.time
        head = journal, event.number, door, place, event.time, event.timed, event.name, event.reason
        yield *head, event.holder, event.holder, event.uid, *_tail(event)
