"""site.db from format 1 to format 2."""

import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tapgate_tools.cli import main
from tapgate_tools.site import Site, store

# Nothing is rolled back or closed. With so small a cache, the unfinished changes are on the disk already.
KILLED = """
import os, sqlite3, sys
from pathlib import Path
from tapgate_tools.site import store

def connect(*args, real=sqlite3.connect, **options):
    db = real(*args, **options)

    def step(statement):
        if statement.strip().startswith(sys.argv[2]):
            os._exit(9)

    db.set_trace_callback(step)
    return db

migrate = store._migrate
store._migrate = lambda db: (db.execute("PRAGMA cache_size = 1"), migrate(db))
sqlite3.connect = connect
store.connect(Path(sys.argv[1]))
"""


@pytest.fixture
def folder(tmp_path):
    made = shutil.copytree(Path(__file__).parent / "format_1/site", tmp_path / "site")
    with closing(sqlite3.connect(made / "site.db")) as db:
        db.execute("PRAGMA journal_mode = WAL")
        db.executescript((made / "site.sql").read_text())
    return made


def query(folder, sql):
    with closing(sqlite3.connect(folder / "site.db")) as db:
        return db.execute(sql).fetchall()


def rows_of(folder):
    tables = query(folder, "SELECT name FROM sqlite_master WHERE type = 'table'")
    return {table: query(folder, f"SELECT * FROM {table}") for (table,) in tables}


def assert_migrated(folder, before):
    (door,) = before["doors"]
    with Site.open(folder) as site:
        assert site.doors.last_sync("gate").cards == door[-1]  # they have a table of their own now
    assert query(folder, "PRAGMA user_version") == [(store.FORMAT,)]
    assert query(folder, "PRAGMA integrity_check") == [("ok",)]
    assert query(folder, "PRAGMA foreign_key_check") == []
    after = rows_of(folder)
    for table, rows in (before | {"doors": [door[:-1]]}).items():
        assert [new[: len(old)] for old, new in zip(rows, after[table], strict=True)] == rows


def test_every_row_is_kept_and_the_tables_are_those_of_a_new_site(folder, tmp_path):
    assert_migrated(folder, rows_of(folder))
    Site.create(tmp_path / "new")
    columns = (
        "SELECT m.name, c.* FROM sqlite_master m LEFT JOIN pragma_table_info(m.name) c ORDER BY m.name, cid"
    )
    assert query(folder, columns) == query(tmp_path / "new", columns)


def test_no_import_lets_in_someone_who_was_revoked_before(folder):
    with Site.open(folder) as site:
        bo = site.people.get("Bo")
    assert (bo.revoked, bo.by_import) == (True, False)


@pytest.mark.parametrize("command", [["status"], ["check", "Ada", "gate"], ["log"]])
def test_looking_does_not_migrate(folder, command):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert main(["--site", str(folder), *command]) == 0
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("at", ["DROP TABLE people", "ALTER TABLE new_people", "DROP INDEX", "COMMIT"])
def test_a_migration_that_is_killed_leaves_format_1_whole(folder, at):
    before = rows_of(folder)
    paths = f"import sys; sys.path[:0] = {sys.path!r}\n"
    assert subprocess.run([sys.executable, "-c", paths + KILLED, folder / "site.db", at]).returncode == 9
    assert (query(folder, "PRAGMA user_version"), rows_of(folder)) == ([(1,)], before)
    assert_migrated(folder, before)


def test_a_format_1_backup_is_restored(folder, tmp_path, capsys):
    backup, restored = Path(__file__).parent / "format_1/backup.zip", tmp_path / "restored"
    with zipfile.ZipFile(backup) as archive:
        assert int.from_bytes(archive.read("site.db")[60:64]) == 1  # SQLite's user_version
    assert main(["restore", str(backup), str(restored)]) == 0
    assert query(restored, "PRAGMA user_version") == [(store.FORMAT,)]
    for command in ["people", "list"], ["log"], ["ledger"]:
        answers = []
        for site in folder, restored:
            capsys.readouterr()
            assert main(["--site", str(site), *command, "--json"]) == 0
            answers.append([json.loads(line) for line in capsys.readouterr().out.splitlines()])
        assert answers[0] == answers[1] != []
