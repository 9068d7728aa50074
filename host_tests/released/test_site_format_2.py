"""A site as format 2 stores it. Never remake these files once that is released; the keys were made for this.

Ada (101) lost a card with 400 on it, which moved to her second card. She has a namesake, and Bo was erased.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tapgate_tools.cli import main
from tapgate_tools.site import Site


@pytest.fixture
def folder(tmp_path):
    made = shutil.copytree(Path(__file__).parent / "site_format_2", tmp_path / "site")
    with closing(sqlite3.connect(made / "site.db")) as db:
        db.executescript((made / "site.sql").read_text())
    return made


def test_its_people_cards_and_money_open(folder, capsys):
    def rows(*words):
        assert main(["--site", str(folder), *words, "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    people = [(row["name"], row["id"], len(row["uids"])) for row in rows("people", "list")]
    assert people == [("Ada", "101", 1), ("Ada", "102", 0)]
    assert [card["state"] for card in rows("people", "show", "101")[0]["cards"]] == ["revoked", "current"]
    assert sorted(row["balance"] for row in rows("ledger")) == [0, 400]
    (card,) = rows("card", "show", "--reader", f"sim:{folder / 'second.eml'}")
    assert (card["person"], card["balance"]) == ("Ada", 400)


def test_it_has_the_tables_of_a_new_site(folder, tmp_path):
    """If this fails, the tables have changed without a new format and a migration."""

    def columns(place):
        with Site.open(place) as site:
            query = "SELECT m.name, c.* FROM sqlite_master m LEFT JOIN pragma_table_info(m.name) c"
            return set(site.db.execute(f"{query} WHERE m.name NOT LIKE 'sqlite%'"))

    Site.create(tmp_path / "new")
    assert columns(folder) == columns(tmp_path / "new")
