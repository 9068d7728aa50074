"""What the store knows of each door: its number, and what it was last sent."""

import json
import sqlite3
import sys
from typing import Any, NamedTuple

from tapgate_tools.site.names import fold
from tapgate_tools.site.store import transaction
from tapgate_tools.site.stored_lists import StoredLists

MAX_TURNSTILE_NUMBER = 255  # a card's history has one byte for it


class Sync(NamedTuple):
    time: int
    digest: str
    settings: dict[str, Any]
    cards: bytes


class Doors:
    def __init__(self, db: sqlite3.Connection, read_only: bool = False) -> None:
        self._db = db
        self._read_only = read_only
        self.lists = StoredLists(db)

    def names(self) -> dict[int, str]:
        """By number. Doors that have left site.toml are still here."""
        return dict(self._db.execute("SELECT number, name FROM doors"))

    def number(self, name: str) -> int:
        """Given out at first use, and never again. A site that is only read says what the next would be."""
        if row := self._db.execute("SELECT number FROM doors WHERE folded = ?", (fold(name),)).fetchone():
            return int(row[0])
        if self._read_only:
            return max(self.names(), default=0) + 1
        self._db.execute("INSERT OR IGNORE INTO doors (name, folded) VALUES (?, ?)", (name, fold(name)))
        return self.number(name)

    def last_sync(self, name: str) -> Sync | None:
        query = "SELECT synced, digest, settings, cards FROM doors WHERE folded = ? AND synced"
        row = self._db.execute(query, (fold(name),)).fetchone()
        return Sync(row[0], row[1], json.loads(row[2]), self.lists.read(row[3])) if row else None

    def doubt(self, name: str) -> None:
        """The door may not have what it was last sent, so it counts as behind until `record`."""
        self._db.execute("UPDATE doors SET digest = '' WHERE folded = ?", (fold(name),))

    def is_doubted(self, name: str) -> bool:
        return not self._column(name, "digest")

    def record(self, name: str, sync: Sync) -> None:
        with transaction(self._db):
            cards = self.lists.keep(sync.cards)
            self._db.execute(
                "UPDATE doors SET synced = ?, digest = ?, settings = ?, cards = ? WHERE number = ?",
                (sync.time, sync.digest, json.dumps(sync.settings), cards, self.number(name)),
            )

    def max_cards(self, name: str) -> int | None:
        """The limit that the door was last synced with by cable."""
        return self._column(name, "max_cards")

    def list_room(self, name: str) -> int:
        """The size of the largest list that fits on the door's board."""
        return int(self._column(name, "list_room") or sys.maxsize)

    def firmware(self, name: str) -> str | None:
        """Names the source of the firmware that this site last put on the door."""
        return self._column(name, "firmware")

    def note(self, name: str, **facts: object) -> None:
        """Keep one of the facts that the methods beside this give."""
        columns = ", ".join(f"{column} = ?" for column in facts)
        self._db.execute(f"UPDATE doors SET {columns} WHERE number = ?", (*facts.values(), self.number(name)))

    def journal(self, name: str) -> str | None:
        """The id of the journal that was last collected from, even if it was empty."""
        return self._column(name, "last_journal")

    def _column(self, name: str, column: str) -> Any:
        row = self._db.execute(f"SELECT {column} FROM doors WHERE folded = ?", (fold(name),)).fetchone()
        return row[0] if row else None
