"""The desk's credits. Each is stored before the card is touched, so none can reach a card unknown."""

import sqlite3
from typing import NamedTuple

from tapgate.record import CREDITED, Record

PENDING, DONE, VOID = "pending", "done", "void"
CLOCK_DOUBT_S = 24 * 3600  # how far a door's clock may be from the desk's

_MAX_TICKET = 0xFFFF


class Credit(NamedTuple):
    id: int
    time: int
    holder: int
    uid: bytes
    amount: int
    ticket: int
    state: str
    balance: int  # this and the sequence are those of its record on the card
    sequence: int
    # The blocked card whose balance this moved. If that card comes back and is emptied, a credit with
    # the opposite amount has it as both `uid` and `source`.
    source: bytes | None = None

    @property
    def before(self) -> int:
        return self.balance - self.amount


def balance_before(record: Record) -> int:
    return record.balance + (-record.amount if record.kind == CREDITED else record.amount)


class Credits:
    """Each change is one statement, and on disk when it returns."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _select(self, where: str, *values: object) -> list[Credit]:
        query = f"SELECT {', '.join(Credit._fields)} FROM credits WHERE {where} ORDER BY id"
        return list(map(Credit._make, self._db.execute(query, values)))

    def all(self) -> list[Credit]:
        return self._select("1")

    def unanswered(self, uid: bytes) -> Credit | None:
        """The card's credit whose command broke off, and has not been run again."""
        return next(iter(self._select("uid = ? AND NOT answered", uid)), None)

    def next_ticket(self) -> int:
        (last,) = self._db.execute("SELECT coalesce(max(id), 0) FROM credits").fetchone()
        return int(last) % _MAX_TICKET + 1

    def ever_on(self, uid: bytes) -> bool:
        return bool(self._select("uid = ? AND state != 'void'", uid))

    def moves(self) -> list[Credit]:
        return self._select("source != uid AND state = 'done'")

    def moved_from(self, uid: bytes) -> int:
        """What has gone from this card to another in the books, and is still on the card itself."""
        return sum(credit.amount for credit in self._select("source = ? AND state != 'void'", uid))

    def begin(
        self, time: int, holder: int, uid: bytes, record: Record, source: bytes | None = None
    ) -> Credit:
        numbers = record.amount, record.ticket, PENDING, record.balance, record.sequence
        return self._insert(Credit(0, time, holder, uid, *numbers, source), answered=False)

    def emptied(self, time: int, holder: int, uid: bytes, balance: int, sequence: int) -> None:
        """The card no longer holds what was moved from it."""
        amount = -self.moved_from(uid)
        self._insert(Credit(0, time, holder, uid, amount, 0, DONE, balance, sequence, uid), answered=True)

    def _insert(self, credit: Credit, answered: bool) -> Credit:
        columns = (*Credit._fields[1:], "answered")
        query = f"INSERT INTO credits ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        return credit._replace(id=self._db.execute(query, (*credit[1:], answered)).lastrowid or 0)

    def settle(self, credit: Credit, state: str, answered: bool) -> None:
        self._db.execute(
            "UPDATE credits SET state = ?, answered = ? WHERE id = ?", (state, answered, credit.id)
        )

    def state_on_card(self, credit: Credit, balance: int, history: list[Record]) -> str:
        """What became of a pending credit, by the card, or by the logs if the card has forgotten."""
        for record in history:
            found = record.kind, record.ticket, record.amount, record.sequence
            if found == (CREDITED, credit.ticket, credit.amount, credit.sequence):
                return DONE
        # Its place in the history is still free, or another record took it.
        free_place = (history[-1].sequence + 1) & 0xFF if history else 0
        places = [(record.sequence, balance_before(record)) for record in history] + [(free_place, balance)]
        if (credit.sequence, credit.before) in places or not history:
            return VOID
        if any(before > credit.before for _, before in places):  # gates only subtract
            return DONE
        return self.state_in_logs(credit)

    def state_in_logs(self, credit: Credit) -> str:
        """By the gate that wrote to the card next. Still pending unless the logs say one thing only."""
        places = self._db.execute(
            "SELECT sequence, balance + amount FROM events WHERE holder = ? AND uid = ? AND event = 'granted'"
            " AND reason IS NULL AND (time >= ? OR NOT timed)",
            (credit.holder, credit.uid, credit.time - CLOCK_DOUBT_S),
        ).fetchall()
        arrived = ((credit.sequence + 1) & 0xFF, credit.balance) in places
        missed = (credit.sequence, credit.before) in places
        return PENDING if arrived == missed else DONE if arrived else VOID
