"""The card lists that doors have been sent. Many doors have the same one, so each is stored once."""

import sqlite3
from functools import lru_cache
from hashlib import sha256

_DELETE_UNUSED = """
    DELETE FROM card_lists WHERE name NOT IN (
        SELECT cards FROM versions WHERE cards NOT NULL UNION SELECT cards FROM doors WHERE cards NOT NULL
    )
"""


@lru_cache(maxsize=64)
def _name_of(cards: bytes) -> str:
    return sha256(cards).hexdigest()


class StoredLists:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.read = lru_cache(maxsize=64)(self._read)  # a name never comes to mean another list

    def keep(self, cards: bytes) -> str:
        """Returns its name, which the caller must store in the same transaction."""
        name = _name_of(cards)
        if not self._db.execute("SELECT 1 FROM card_lists WHERE name = ?", (name,)).fetchone():
            self._db.execute(_DELETE_UNUSED)
            self._db.execute("INSERT INTO card_lists VALUES (?, ?)", (name, cards))
        return name

    def _read(self, name: str) -> bytes:
        return bytes(self._db.execute("SELECT cards FROM card_lists WHERE name = ?", (name,)).fetchone()[0])
