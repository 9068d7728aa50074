"""Orders to open a door, on their way from a command to the hub. None is ever kept for later."""

import sqlite3
import time

LIFE_S = 10.0
# What became of one.
WAITING, SENT, OPENED, REFUSED, DROPPED = "waiting", "sent", "opened", "refused", "dropped"


class Orders:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def place(self, door: str) -> int:
        row = self._db.execute(
            "INSERT INTO orders (door, time, state) VALUES (?, ?, ?)", (door, time.time(), WAITING)
        )
        return int(row.lastrowid or 0)

    def waiting(self) -> dict[str, int]:
        """The newest for each door."""
        query = "SELECT door, id FROM orders WHERE state = ? AND abs(? - time) < ? ORDER BY id"
        return dict(self._db.execute(query, (WAITING, time.time(), LIFE_S)))

    def state(self, order: int) -> str:
        row = self._db.execute("SELECT state FROM orders WHERE id = ?", (order,)).fetchone()
        return str(row[0]) if row else DROPPED

    def settle(self, order: int, state: str) -> None:
        self._db.execute("UPDATE orders SET state = ? WHERE id = ?", (state, order))

    def withdraw(self, order: int) -> None:
        self._db.execute("DELETE FROM orders WHERE id = ? OR abs(? - time) > 3600", (order, time.time()))
