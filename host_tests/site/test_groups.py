import pytest

from host_tests.site.rig import blank_card

RULES = """groups = ["Lab", 'guests']  # lab
[schedules]
lab = "daily"
[doors.lab]
kind = "turnstile"
allow = { lab = "lab", guests = "always" }
fares."LAB" = 0
[doors.main.allow]
lab = "always"
"""


def fill(office, count):
    office.run("people", "add", "Filler", "--group", ",".join(f"g{number}" for number in range(count)))


@pytest.mark.parametrize("new", ["workshop", "Werkstätte.1", 'a"b'])
def test_a_rename_changes_site_toml_and_no_door(office, new):
    card = blank_card(1)
    office.write_toml(RULES)
    office.enrol("Ada", card, "--group", "lab")
    office.sync()
    assert "sync" not in office.run("group", "rename", "lab", new)
    assert (
        office.json("group", "list")
        == [
            {"name": "guests", "members": 0, "doors": ["lab"]},
            {"name": new, "members": 1, "doors": ["lab", "main"]},
        ][:: 1 if new[0] != "a" else -1]
    )
    text = (office.folder / "site.toml").read_text()
    assert all(kept in text for kept in ("# lab\n", 'lab = "daily"', "[doors.lab]", '= "lab",'))
    office.sync()
    assert office.tap(card) == "granted"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rename", "lab", "Guests"], "already"),
        (["rename", "lab", "everyone"], "already"),
        (["rename", "lab", "none"], "no group"),
        (["rename", "lab", "a b"], "a-b"),
        (["rename", "labs", "x"], "did you mean 'Lab'"),
        (["remove", "everyone"], "built in"),
        (["remove", "lab"], "in the rules of lab, main"),
    ],
)
def test_refusals(office, words, cause):
    office.write_toml(RULES)
    assert cause in office.refused("group", *words)


def test_a_removed_group_leaves_people_and_site_toml(office):
    office.write_toml('groups = ["old", "staff"]\n[doors.main]\nallow.staff = "always"')
    office.run("people", "add", "Ada", "--group", "old,staff")
    office.run("group", "remove", "old")
    assert [row["name"] for row in office.json("group", "list")] == ["staff"]
    assert office.json("people", "list")[0]["groups"] == ["staff"]


@pytest.mark.parametrize("end", ["rewritten", "revoked"])
def test_a_bit_is_free_once_no_valid_card_carries_it(office, end):
    old, new = blank_card(1), blank_card(2)
    office.enrol("Ada", old, "--group", "laser")
    fill(office, 28)
    office.run("group", "remove", "laser")
    assert "no room" in office.refused("people", "add", "Bo", "--group", "board")
    office.enrol("Ada", old) if end == "rewritten" else office.run("revoke", "Ada")
    office.enrol("Bo", new, "--group", "board")
    office.run("people", "restore", "Ada")
    office.write_toml('[doors.main]\nallow.board = "always"')
    office.sync()
    assert [office.tap(old), office.tap(new)] == ["wrong_group", "granted"]


def test_a_bit_is_not_free_while_a_door_has_its_old_rule(office):
    fill(office, 29)
    office.write_toml('[doors.main]\nallow.g3 = "always"')
    office.sync()
    office.write_toml('[doors.main]\nallow.g4 = "always"')
    office.run("group", "remove", "g3")
    assert "sync every door" in office.refused("people", "add", "Bo", "--group", "new")
    office.sync()
    office.run("people", "add", "Bo", "--group", "new")
