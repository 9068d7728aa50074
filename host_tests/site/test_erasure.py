"""`people erase` and `keep_log_days`."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from host_tests.site.rig import blank_card, event
from tapgate_tools.site import store, times
from tapgate_tools.site.people import Person

NAME, FORMER_NAME, ID = "Quentin Xylander", "Quentin Zebedee", "M-987654"
TURNSTILE = '[doors.main]\nkind = "turnstile"\nfare = 150\nallow.everyone = "always"\n'


def traces(office):
    stored = b"".join(path.read_bytes().lower() for path in office.folder.iterdir())
    return [word for word in ("quentin", "xylander", "zebedee", ID.lower()) if word.encode() in stored]


@pytest.fixture
def card(office, monkeypatch):
    """Of someone with a past, among enough people to fill many pages."""
    connect = store.connect

    def carelessly(*args, **options):
        db = connect(*args, **options)
        db.execute("PRAGMA secure_delete = OFF")  # as most builds of SQLite have it
        return db

    monkeypatch.setattr(store, "connect", carelessly)
    made = blank_card(1)
    office.write_toml(TURNSTILE)
    office.enrol(FORMER_NAME, made, "--id", ID)
    office.run("card", "credit", 400)
    with office.open() as site:
        site.people.save_all([Person(f"Person {number}", id=str(number)) for number in range(500)])
    office.run("people", "change", ID, "--name", NAME)
    office.sync()
    office.tap(made)
    office.sync()
    return made


@pytest.mark.parametrize("removed_first", [False, True])
def test_the_name_and_id_leave_every_file_and_the_rest_holds(office, card, removed_first):
    if removed_first:
        office.run("people", "remove", NAME)
    (before,) = office.json("ledger")
    with closing(sqlite3.connect(office.folder / "site.db")) as idle:  # as the hub keeps one open
        idle.execute("SELECT * FROM site").fetchall()
        office.run("people", "erase", NAME)
        assert traces(office) == []
    assert office.json("ledger") == [before | {"person": "(erased #1)"}]
    office.sync()
    assert office.tap(card) == "revoked"
    assert "Nobody is called" in office.refused("people", "erase", ID)


def test_an_erasure_that_a_reader_held_up_is_finished_by_the_next_change(office, card, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *args, **options: connect(*args, **options, timeout=0))
    with closing(connect(office.folder / "site.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM site").fetchall()
        assert "Another program is reading" in office.attempt("people", "erase", NAME)[2]
        reader.execute("COMMIT")
        office.run("people", "add", "Bo")
        assert traces(office) == []


def test_the_users_own_files_with_the_name_are_named(office, card):
    office.run("backup", office.folder / "old.zip")
    office.run("people", "export", office.folder / "list.xlsx")
    (office.folder / "notes.txt").write_text("Nothing about anyone")
    assert "delete or edit them: list.xlsx, old.zip." in office.attempt("people", "erase", NAME)[2]


def stored_events(office):
    with closing(sqlite3.connect(office.folder / "site.db")) as db:
        return [row[0] for row in db.execute("SELECT number FROM events ORDER BY number")]


def test_old_events_go_and_are_neither_collected_again_nor_missed(office):
    def days_ago(days):
        return (datetime.now(UTC) - timedelta(days=days)).isoformat()

    unset = "2000-01-01T00:00Z"
    events = [event(0, unset, timed=False), event(1, days_ago(31)), event(2, unset, timed=False)]
    events += [event(3, days_ago(29))]
    with office.open() as site:
        site.events.add("main", "journal", events[:2])
    office.write_toml("keep_log_days = 30\n" + TURNSTILE)
    assert [row["time"] for row in office.json("log")] == [None]
    assert stored_events(office) == [0, 1]
    office.run("people", "add", "Ada")
    assert stored_events(office) == []
    with office.open() as site:
        assert site.events.next_number("journal") == 2
        assert site.events.add("main", "journal", events) == 2
    assert stored_events(office) == [2, 3]


def test_the_ledger_is_the_same_after_its_events_have_gone(office, monkeypatch):
    card, start = blank_card(1), datetime.now(UTC)
    office.write_toml("keep_log_days = 30\n" + TURNSTILE)
    office.enrol("Ada", card)
    for month in 1, 2:
        office.run("card", "credit", 400)
        now = start + timedelta(days=40 * (month - 1), hours=1)
        office.sync(now=now)
        assert [office.tap(card), office.tap(card)] == ["granted"] * 2
        office.sync(now=now)
        (before,) = office.json("ledger")
        monkeypatch.setattr(times, "now", lambda month=month: times.seconds_of(start) + 40 * month * 86400)
        office.run("people", "add", f"Person {month}")
        assert stored_events(office) == []
        assert office.json("ledger") == [before]
        assert (before["credited"], before["balance"], before["unlogged"]) == (400 * month, 100 * month, 0)
