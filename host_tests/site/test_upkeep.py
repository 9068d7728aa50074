import json
import os
import sqlite3
from contextlib import closing
from copy import deepcopy
from datetime import UTC, datetime

import pytest

from host_tests.site.rig import Office, blank_card
from tapgate_tools.site import door_data


def test_new_keys_take_old_cards_until_the_set_day(office):
    rewritten, forgotten = blank_card(1), blank_card(2)
    office.enrol("Ada", rewritten)
    office.enrol("Bo", forgotten)
    with office.open() as site:
        empty_list = door_data.build(site, "main").cards
    clone = deepcopy(rewritten)
    office.run("keys", "replace", "--until", "2098-05-31")
    office.enrol("Ada", rewritten)
    assert "Waiting for `tapgate enrol`: Bo." in office.run("status")
    with office.open() as site:
        assert door_data.build(site, "main").cards == empty_list  # new keys for all must not fill the list
    cards = rewritten, forgotten, clone
    office.sync(now=datetime(2098, 5, 31, 21, 50, tzinfo=UTC))
    assert [office.tap(card) for card in cards] == ["granted"] * 3
    office.sync(now=datetime(2098, 5, 31, 22, tzinfo=UTC))
    assert [office.tap(card) for card in cards] == ["granted", "old_keys", "old_keys"]
    assert office.json("check", "Bo", "main", "--at", "2098-06-01")[0]["reason"] == "old_keys"

    office.run("keys", "retire", "--until", "now")
    office.sync()
    assert office.tap(forgotten) == "unknown_card"
    office.enrol("Bo", forgotten)
    assert office.tap(forgotten) == "granted"


def test_keys_are_private_and_never_shown(office):
    path = office.folder / "keys.json"
    text = path.read_text()
    (first,) = json.loads(text)["generations"]
    path.chmod(0o644)
    office.sync()
    assert os.name != "posix" or path.stat().st_mode & 0o777 == 0o600
    assert first["door"].encode() not in office.contents()["site.db"]
    for damaged in (
        text[:-20],
        text.replace(first["desk"], "00"),
        "[]",
        text.replace('"site": "', '"site": "0'),
    ):
        path.write_text(damaged)
        message = office.refused("keys", "replace", "--until", "now")
        assert "keys.json" in message
        assert first["door"] not in message


def test_a_restored_site_is_the_same_but_repeats_no_number(office, tmp_path):
    old, made_later, new = map(blank_card, (1, 2, 3))
    office.enrol("Ada", old, "--group", "staff")
    office.sync()
    file = tmp_path / "backup.zip"
    office.run("backup", file)
    office.run("backup", file)
    assert os.name != "posix" or file.stat().st_mode & 0o777 == 0o600
    before = office.json("people", "list"), office.json("log")
    office.enrol("Ada", made_later)
    office.enrol("Bo", blank_card(4))
    assert "already holds a site" in office.refused("restore", file)

    office.folder = tmp_path / "restored"
    office.run("restore", file)
    assert (office.json("people", "list"), office.json("log")) == before
    assert office.json("status")[0]["behind"]
    office.enrol("Ada", new)
    office.enrol("Cleo", blank_card(5))
    with office.open() as site:
        assert site.cards.current(1).issue > 2
        assert site.people.get("Cleo").holder > 2
    office.sync()
    assert [office.tap(old), office.tap(new)] == ["replaced", "granted"]


def test_a_damaged_backup_restores_nothing(office, tmp_path):
    file = tmp_path / "backup.zip"
    office.run("backup", file)
    whole = file.read_bytes()
    office.folder = tmp_path / "restored"
    middle = len(whole) // 2
    for damaged in whole[:middle], whole[:middle] + bytes(40) + whole[middle + 40 :], b"", b"name,uid\n":
        file.write_bytes(damaged)
        assert "backup" in office.refused("restore", file)
    assert "missing.zip" in office.refused("restore", tmp_path / "missing.zip")


def test_a_backup_replaces_no_other_file(office, tmp_path):
    theirs = tmp_path / "theirs.zip"
    Office(tmp_path / "other").run("backup", theirs)
    for path in theirs, office.folder / "keys.json", tmp_path:
        assert "is not a backup of this site" in office.attempt("backup", path)[2]


def test_one_command_at_a_time_changes_a_site_but_any_may_read(office, monkeypatch):
    monkeypatch.setattr("tapgate_tools.site.folder._LOCK_WAIT_S", 0.05)
    with office.open():
        assert "Another tapgate command" in office.attempt("people", "add", "Ada")[2]
        assert office.json("people", "list") == []
    office.run("people", "add", "Ada")


@pytest.mark.parametrize("name", ["site.toml", "keys.json", "site.db"])
def test_a_newer_format_is_not_touched(office, name):
    office.run("status")
    path = office.folder / name
    if name == "site.db":
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA user_version = 3")
    else:
        path.write_text(
            path.read_text().replace("format = 1", "format = 2").replace('"format": 1', '"format": 2')
        )
    newer = 3 if name == "site.db" else 2
    assert f"{name} has format {newer}, from a newer tapgate" in office.refused("status")


def test_a_lost_or_damaged_database_is_not_replaced_by_an_empty_one(office):
    path = office.folder / "site.db"
    for content in b"not a database" * 100, b"":
        path.write_bytes(content)
        assert "restore a backup" in office.refused("people", "add", "Ada")
    path.unlink()
    assert "site.db is missing" in office.refused("people", "add", "Ada")
