"""`check` works out only a part of the door's list, and must still say what the door says."""

from host_tests.site.rig import blank_card


def answers(office, cards):
    office.sync()
    checked = {name: office.json("check", name, "main")[0]["reason"] or "granted" for name in cards}
    assert checked == {name: office.tap(card) for name, card in cards.items()}
    return list(checked.values())


def test_cards_that_changed_hands_or_rights(office):
    one, two, three = map(blank_card, (1, 2, 3))
    office.enrol("Ada", one)
    office.run("revoke", "Ada")
    office.enrol("Bo", one)
    office.enrol("Cy", two)
    office.run("people", "change", "Cy", "--until", "2001-01-01")
    office.enrol("Di", three, "--uid-only")
    office.run("revoke", "Di")
    assert answers(office, {"Bo": one, "Cy": two, "Di": three}) == ["granted", "expired", "revoked"]


def test_a_listed_card_that_does_not_fit(office, monkeypatch):
    office.enrol("Ada", blank_card(1), "--uid-only")
    office.enrol("Bo", blank_card(2), "--uid-only")
    monkeypatch.setattr("tapgate_tools.site.card_list.MAX_LISTED", 1)
    assert "gets in" in office.run("check", "Ada", "main")
    assert "no room" in office.run("check", "Bo", "main")
