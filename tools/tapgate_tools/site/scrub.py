"""Wiping what SQLite keeps of erased rows."""

import sqlite3


def scrub(db: sqlite3.Connection) -> bool:
    """Finish any erasure. False while another connection still reads the old pages: call it again later."""
    if not db.execute("SELECT needs_scrub FROM site").fetchone()[0]:
        return True
    db.execute("VACUUM")  # free pages, and the gaps in those that are in use
    busy, _, _ = db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    if not busy:
        db.execute("UPDATE site SET needs_scrub = 0")
    return not busy
