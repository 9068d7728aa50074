"""What users have answered about their member lists, so that the next list needs no options."""

import sqlite3
from collections.abc import Mapping


def load(db: sqlite3.Connection) -> dict[str, str]:
    return dict(db.execute("SELECT question, answer FROM import_answers"))


def save(db: sqlite3.Connection, answers: Mapping[str, str]) -> None:
    """In place of all others. Belongs inside a transaction."""
    if answers != load(db):
        db.execute("DELETE FROM import_answers")
        db.executemany("INSERT INTO import_answers VALUES (?, ?)", answers.items())
