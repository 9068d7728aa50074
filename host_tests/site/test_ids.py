"""Ids, namesakes, and names that are nearly someone else's."""

from dataclasses import replace
from io import StringIO

import pytest

from host_tests.site.rig import blank_card
from tapgate_tools.site import names
from tapgate_tools.site.people import Person


def test_a_name_that_fits_two_lists_them_and_the_id_decides(office):
    office.enrol("Ada", blank_card(1), "--id", "101")
    assert "already someone called" in office.refused("people", "add", "Ada")
    assert "Ada has the id 101" in office.refused("people", "add", "Bo", "--id", "101")
    assert "is Ada's" in office.refused("enrol", "Bo", "--id", "101")
    assert "new person" in office.enrol("Ada", blank_card(2), "--id", "102")
    for command in ["revoke"], ["enrol"], ["people", "erase"], ["log", "--person"]:
        assert "101 (Ada, card 000A0001), 102 (Ada, card 000A0002)" in office.refused(*command, "ada")
    office.run("revoke", "102")
    assert [(row["id"], row["revoked"]) for row in office.json("people", "list")] == [
        ("101", False),
        ("102", True),
    ]


def test_someone_whom_no_id_tells_apart_has_a_number(office):
    office.run("people", "add", "17")
    office.run("people", "add", "Ada", "--id", "17")
    assert '"#1" (17), "#2" (Ada)' in office.refused("revoke", "17")
    office.run("people", "change", "#2", "--id", "none")
    assert "Revoked 17" in office.run("revoke", "17")


def test_names_and_ids_change_hands_in_one_save(office):
    with office.open() as site:
        site.people.save_all([Person("Ada", id="1"), Person("Bo", id="2"), Person("Cleo"), Person("Dev")])
        ada, bo, cleo, dev = site.people.all()
        swapped = [
            replace(ada, id="2"),
            replace(bo, id="1"),
            replace(cleo, name="Dev"),
            replace(dev, name="Cleo"),
        ]
        site.people.save_all(swapped)
        assert sorted(site.people.all(), key=lambda person: person.holder) == swapped


def test_revoking_by_hand_takes_over_from_an_import(office):
    with office.open() as site:
        assert site.people.save(Person("Ada", revoked=True, by_import=True)).by_import
    office.run("revoke", "Ada")
    with office.open() as site:
        assert not site.people.get("Ada").by_import


@pytest.mark.parametrize("typed", ["Zoe Lovelace", "Zoë Lovelase", "Lovelace, Zoë", "zoë", "Zoë K. Lovelace"])
def test_a_name_that_is_nearly_known(typed):
    assert names.resembling(typed, ["Bo Sample", "Zoë Lovelace", "Zack Love"]) == ["Zoë Lovelace"]


def test_enrol_says_whose_card_stays_valid_and_asks_at_a_terminal(office, monkeypatch):
    office.enrol("Ada Lovelace", blank_card(1))
    assert "new person" not in office.enrol("Bo Sample", blank_card(2))
    office.desk.present(blank_card(3))
    with monkeypatch.context() as patched:
        terminal = StringIO("n\n")
        terminal.isatty = lambda: True
        patched.setattr("sys.stdin", terminal)
        assert office.attempt("enrol", "Ada Lovelase")[0] == 1
    assert len(office.json("people", "list")) == 2
    output = office.run("enrol", "Ada Lovelase")
    assert "a new person, Ada Lovelase" in output
    assert "Ada Lovelace, whose card 000A0001 is still valid" in output
