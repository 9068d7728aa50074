"""What the store knows of each door: its number, and what it was last sent."""

import json
import sqlite3
from typing import Any, NamedTuple

from tapgate_tools.errors import ToolError
from tapgate_tools.site.names import fold

_MAX_NUMBER = 255  # a card's history has one byte for it


class Sync(NamedTuple):
    time: int
    digest: str
    settings: dict[str, Any]
    cards: bytes


class Doors:
    def __init__(self, db: sqlite3.Connection, read_only: bool = False) -> None:
        self._db = db
        self._read_only = read_only

    def names(self) -> dict[int, str]:
        """By number. Doors that have left site.toml are still here."""
        return dict(self._db.execute("SELECT number, name FROM doors"))

    def number(self, name: str) -> int:
        """Given out at first use, and never again. A site that is only read says what the next would be."""
        if row := self._db.execute("SELECT number FROM doors WHERE folded = ?", (fold(name),)).fetchone():
            return int(row[0])
        if len(self.names()) >= _MAX_NUMBER:
            raise ToolError(f"The site has had {_MAX_NUMBER} doors, the most there is; reuse an old name.")
        if self._read_only:
            return max(self.names(), default=0) + 1
        self._db.execute("INSERT OR IGNORE INTO doors (name, folded) VALUES (?, ?)", (name, fold(name)))
        return self.number(name)

    def last_sync(self, name: str) -> Sync | None:
        query = "SELECT synced, digest, settings, cards FROM doors WHERE folded = ? AND synced"
        row = self._db.execute(query, (fold(name),)).fetchone()
        return Sync(row[0], row[1], json.loads(row[2]), row[3]) if row else None

    def doubt(self, name: str) -> None:
        """The door may not have what it was last sent, so it counts as behind until `record`."""
        self._db.execute("UPDATE doors SET digest = '' WHERE folded = ?", (fold(name),))

    def record(self, name: str, sync: Sync) -> None:
        self._db.execute(
            "UPDATE doors SET synced = ?, digest = ?, settings = ?, cards = ? WHERE number = ?",
            (sync.time, sync.digest, json.dumps(sync.settings), sync.cards, self.number(name)),
        )
