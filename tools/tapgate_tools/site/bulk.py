"""Many rows in one statement.

SQLite keeps a copy of each page that a statement with triggers changes. With a statement for each row, an
import of 20,000 people wrote 900 MB of such copies.
"""

import sqlite3
from collections.abc import Sequence
from itertools import chain

_ROWS_AT_ONCE = 1000


def insert(db: sqlite3.Connection, statement: str, rows: Sequence[Sequence[object]]) -> None:
    """`statement` has {} after VALUES."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        row = f"({', '.join('?' * len(some[0]))})"
        db.execute(statement.format(", ".join([row] * len(some))), list(chain.from_iterable(some)))
