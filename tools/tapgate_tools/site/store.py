"""The site's SQLite file. Times are seconds and days are days since 2000-01-01, as on a door."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tapgate_tools.errors import ToolError
from tapgate_tools.files import check_format

FILE_NAME = "site.db"
FORMAT = 2

# As released, and never edited. A new site starts as this too, so every site has the same tables.
_FORMAT_1 = """
CREATE TABLE site (
    id TEXT NOT NULL,
    last_holder INTEGER NOT NULL DEFAULT 0,
    forgiven INTEGER NOT NULL DEFAULT 0  -- a UTC minute; anti-passback ignores entries before it
);
-- No row of people, cards or doors is ever deleted: cards and doors out there still use their numbers.
CREATE TABLE groups (bit INTEGER PRIMARY KEY, name TEXT NOT NULL, folded TEXT NOT NULL UNIQUE);
CREATE TABLE people (
    holder INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT UNIQUE,  -- NULL once removed, which frees the name
    groups INTEGER NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    revoked INTEGER NOT NULL,
    last_issue INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE cards (
    id INTEGER PRIMARY KEY,
    holder INTEGER NOT NULL REFERENCES people,
    uid BLOB NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('pending', 'current', 'replaced')),
    -- The rest is what was written. A card that is listed by UID has issue 0 and nothing else.
    issue INTEGER NOT NULL DEFAULT 0,
    family TEXT,
    generation INTEGER,
    groups INTEGER,
    first_day INTEGER,
    last_day INTEGER
);
CREATE INDEX cards_by_holder ON cards (holder);
CREATE INDEX cards_by_uid ON cards (uid);
CREATE UNIQUE INDEX one_card_a_holder ON cards (holder) WHERE state = 'current';
CREATE UNIQUE INDEX one_holder_a_card ON cards (uid) WHERE state = 'current';
CREATE TABLE doors (
    number INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT NOT NULL UNIQUE,
    -- What the last sync sent, without the keys.
    synced INTEGER,
    digest TEXT,
    settings TEXT,
    cards BLOB
);
CREATE TABLE partial_numbers (
    holder INTEGER PRIMARY KEY REFERENCES people,
    text TEXT NOT NULL,
    patterns TEXT NOT NULL  -- a JSON list of globs
);
CREATE TABLE journals (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE events (
    journal INTEGER NOT NULL REFERENCES journals,
    number INTEGER NOT NULL,
    door INTEGER NOT NULL REFERENCES doors,
    place INTEGER NOT NULL,  -- the time to sort by; see events.py
    time INTEGER NOT NULL,  -- only a lower bound unless timed
    timed INTEGER NOT NULL,
    event TEXT NOT NULL,  -- 'gap' stands for `amount` lost events from this number on
    reason TEXT,
    holder INTEGER,
    uid BLOB,
    direction INTEGER NOT NULL DEFAULT 0,
    amount INTEGER NOT NULL DEFAULT 0,
    balance INTEGER,
    sequence INTEGER,
    PRIMARY KEY (journal, number)
) WITHOUT ROWID;
CREATE INDEX events_by_time ON events (place);
CREATE INDEX events_by_door ON events (door, place);
CREATE INDEX events_by_holder ON events (holder, place);
CREATE INDEX refusals ON events (place) WHERE event = 'denied';
CREATE TABLE credits (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    holder INTEGER NOT NULL REFERENCES people,
    uid BLOB NOT NULL,
    amount INTEGER NOT NULL,
    ticket INTEGER NOT NULL,  -- in the card's history record
    state TEXT NOT NULL CHECK (state IN ('pending', 'done', 'void')),
    balance INTEGER NOT NULL,  -- after the credit
    sequence INTEGER NOT NULL,
    answered INTEGER NOT NULL DEFAULT 0  -- 0 until `card credit` has told the user how it ended
);
CREATE INDEX credits_by_uid ON credits (uid);
"""

# One transaction. Each statement ends its line with a semicolon.
_TO_FORMAT_2 = """
CREATE TABLE new_people (
    holder INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT,  -- NULL once removed, which frees the name and the id
    groups INTEGER NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    revoked INTEGER NOT NULL,
    last_issue INTEGER NOT NULL DEFAULT 0,
    member_id TEXT,
    by_import INTEGER NOT NULL DEFAULT 0,  -- format 1 did not note who revoked, so no import undoes those
    erased INTEGER NOT NULL DEFAULT 0
);
INSERT INTO new_people SELECT *, NULL, 0, 0 FROM people;
DROP TABLE people;
ALTER TABLE new_people RENAME TO people;
CREATE UNIQUE INDEX namesakes_differ_by_id ON people (folded, coalesce(member_id, ''));
CREATE UNIQUE INDEX one_person_an_id ON people (member_id) WHERE member_id NOT NULL AND folded NOT NULL;
DROP INDEX one_card_a_holder;
ALTER TABLE cards ADD COLUMN alias INTEGER;
ALTER TABLE cards ADD COLUMN additional INTEGER NOT NULL DEFAULT 0;
ALTER TABLE cards ADD COLUMN lost INTEGER NOT NULL DEFAULT 0;
CREATE INDEX cards_by_alias ON cards (alias) WHERE alias NOT NULL;
CREATE UNIQUE INDEX one_card_a_number ON cards (coalesce(alias, holder)) WHERE state = 'current' AND issue;
CREATE TABLE import_answers (question TEXT PRIMARY KEY, answer TEXT NOT NULL);
-- 1 from an erasure until the file has been rewritten without it.
ALTER TABLE site ADD COLUMN needs_scrub INTEGER NOT NULL DEFAULT 0;
-- The lost card whose balance a credit moved.
ALTER TABLE credits ADD COLUMN source BLOB;
-- What keep_log_days leaves: where each journal goes on, and what the ledger needs of each card.
ALTER TABLE journals ADD COLUMN kept_from INTEGER NOT NULL DEFAULT 0;
CREATE TABLE brought_forward (
    uid BLOB PRIMARY KEY,
    fares INTEGER NOT NULL,
    rose INTEGER NOT NULL,
    -- The last payment, which is not among those fares.
    time INTEGER NOT NULL,
    timed INTEGER NOT NULL,
    holder INTEGER,
    sequence INTEGER NOT NULL,
    amount INTEGER NOT NULL,
    balance INTEGER NOT NULL
);
CREATE TABLE accounts (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL,
    password_hash TEXT NOT NULL
);
CREATE TABLE tokens (digest BLOB PRIMARY KEY, account INTEGER NOT NULL REFERENCES accounts);
CREATE TABLE changes (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    who TEXT NOT NULL,
    via TEXT NOT NULL,
    what TEXT NOT NULL,
    holder INTEGER,
    detail TEXT
);
CREATE INDEX changes_by_holder ON changes (holder);
-- doors.cards and versions.cards name a list in here.
CREATE TABLE card_lists (name TEXT PRIMARY KEY, cards BLOB NOT NULL);
INSERT INTO card_lists SELECT 'door ' || number, cards FROM doors WHERE cards NOT NULL;
UPDATE doors SET cards = 'door ' || number WHERE cards NOT NULL;
CREATE TABLE versions (
    door INTEGER NOT NULL REFERENCES doors,
    number INTEGER NOT NULL,
    cards TEXT,
    mark BLOB NOT NULL,
    fit BLOB NOT NULL,
    digest TEXT NOT NULL,
    changes INTEGER NOT NULL,
    settings TEXT NOT NULL,
    PRIMARY KEY (door, number)
);
-- Which key the door's board has; see links.py.
ALTER TABLE doors ADD COLUMN link_generation INTEGER;
ALTER TABLE doors ADD COLUMN link_serial INTEGER NOT NULL DEFAULT 0;
-- From the last visit with a cable: its --max-cards, the bytes of list that fit, and the firmware's source.
ALTER TABLE doors ADD COLUMN max_cards INTEGER;
ALTER TABLE doors ADD COLUMN list_room INTEGER;
ALTER TABLE doors ADD COLUMN firmware TEXT;
ALTER TABLE site ADD COLUMN lockdown INTEGER NOT NULL DEFAULT 0;
CREATE TABLE orders (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    door TEXT NOT NULL,
    time REAL NOT NULL,
    state TEXT NOT NULL
);
ALTER TABLE doors ADD COLUMN last_journal TEXT;
-- See carried_blocks.py. A lift has no issue, and carried_list has one row at most.
CREATE TABLE carried_changes (
    number INTEGER NOT NULL,
    card INTEGER NOT NULL,
    name BLOB PRIMARY KEY,
    issue INTEGER
);
CREATE TABLE carried_list (number INTEGER NOT NULL, blocks BLOB NOT NULL, lifts BLOB NOT NULL);
-- Minutes of the first and of the last day. Only the card has a PIN's check; the site knows that it has one.
ALTER TABLE people ADD COLUMN first_minute INTEGER NOT NULL DEFAULT 0;
ALTER TABLE people ADD COLUMN end_minute INTEGER NOT NULL DEFAULT 1440;
ALTER TABLE cards ADD COLUMN first_minute INTEGER NOT NULL DEFAULT 0;
ALTER TABLE cards ADD COLUMN end_minute INTEGER NOT NULL DEFAULT 1440;
ALTER TABLE cards ADD COLUMN has_pin INTEGER NOT NULL DEFAULT 0;
PRAGMA user_version = 2;
"""


def create(path: Path, site_id: str) -> None:
    path.touch(0o600)
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        # With a write-ahead log, a listing that waits in a pager does not hold up a revocation.
        db.execute("PRAGMA journal_mode = WAL")
        with transaction(db):
            _run(db, _FORMAT_1)
            db.execute("INSERT INTO site (id) VALUES (?)", (site_id,))
            _run(db, _TO_FORMAT_2)


def connect(path: Path, read_only: bool = False) -> sqlite3.Connection:
    """An older format is migrated. With `read_only` that is done to a copy, and every write fails."""
    if not path.is_file():
        raise ToolError(f"{path} is missing; put it back, or restore a backup into a new folder.")
    db = sqlite3.connect(_address(path, read_only), isolation_level=None, uri=True)
    try:
        db.executescript("PRAGMA synchronous = FULL; PRAGMA cache_size = -32000;")
        if _format(db) == 1:
            if read_only:
                with closing(db) as original:
                    db = sqlite3.connect("", isolation_level=None)
                    original.backup(db)
            _migrate(db)
        check_format(FILE_NAME, _format(db), FORMAT)
        db.execute(f"PRAGMA query_only = {read_only}")
    except BaseException:
        db.close()
        raise
    return db


def _address(path: Path, read_only: bool) -> str:
    """Even to read, SQLite makes files beside the database, unless it is told that nothing will change."""
    frozen = read_only and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    return f"{path.resolve().as_uri()}?immutable=1" if frozen else str(path.resolve())


def _format(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _migrate(db: sqlite3.Connection) -> None:
    with transaction(db):
        if _format(db) == 1:  # unless another command got there first
            _run(db, _TO_FORMAT_2)


def _run(db: sqlite3.Connection, script: str) -> None:
    """Like `executescript`, which would commit the transaction that is open."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            db.execute(statement)
            statement = ""
    db.execute(statement)


@contextmanager
def transaction(db: sqlite3.Connection, dry_run: bool = False) -> Iterator[None]:
    """All or nothing; nothing if `dry_run`. They may be nested."""
    nested = db.in_transaction
    db.execute("SAVEPOINT change" if nested else "BEGIN IMMEDIATE")
    keep = False
    try:
        yield
        keep = not dry_run
    finally:
        if db.in_transaction:  # a full disk has rolled back already
            if not keep:
                db.execute("ROLLBACK TO change" if nested else "ROLLBACK")
            if db.in_transaction:
                db.execute("RELEASE change" if nested else "COMMIT")
