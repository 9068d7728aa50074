"""The versions of its data that each door may have: the one that it last confirmed, and those sent since."""

import json
import sqlite3
from dataclasses import dataclass, field
from typing import Any

from tapgate.messages import MARK_SIZE
from tapgate_tools.site.doors import Doors

UNFINISHED = ""  # the digest of a version that lacks some of what the site wanted


@dataclass(frozen=True)
class Version:
    """`settings` are the public ones. They and `cards` are None where the site does not know them."""

    number: int
    mark: bytes  # stands for the content, so the door can check that an update was made for what it has
    fit: bytes  # stands for what only a restart changes
    digest: str
    settings: dict[str, Any] | None = field(repr=False)
    cards: bytes | None = field(repr=False)
    changes: int = 0  # entries over the door's large list


def mark_of(digest: str) -> bytes:
    return bytes.fromhex(digest)[:MARK_SIZE]


class Versions:
    def __init__(self, db: sqlite3.Connection, doors: Doors) -> None:
        self._db = db
        self._doors = doors
        self._lists = doors.lists

    def possible(self, door: str) -> list[Version]:
        """Oldest first."""
        rows = self._db.execute(
            "SELECT number, mark, fit, digest, settings, cards, changes FROM versions"
            " WHERE door = ? ORDER BY number",
            (self._doors.number(door),),
        ).fetchall()
        return [
            Version(
                number, mark, fit, digest, json.loads(settings), cards and self._lists.read(cards), changes
            )
            for number, mark, fit, digest, settings, cards, changes in rows
        ]

    def next_number(self, door: str) -> int:
        query = "SELECT coalesce(max(number), 0) + 1 FROM versions WHERE door = ?"
        return int(self._db.execute(query, (self._doors.number(door),)).fetchone()[0])

    def add(self, door: str, version: Version) -> None:
        cards = version.cards and self._lists.keep(version.cards)
        row = self._doors.number(door), version.number, cards, version.mark, version.fit, version.digest
        self._db.execute(
            "INSERT OR REPLACE INTO versions VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (*row, version.changes, json.dumps(version.settings)),
        )

    def confirm(self, door: str, version: Version) -> None:
        """The door has this one, so it will never again have an older one."""
        self._db.execute(
            "DELETE FROM versions WHERE door = ? AND number < ?", (self._doors.number(door), version.number)
        )
        self.add(door, version)
