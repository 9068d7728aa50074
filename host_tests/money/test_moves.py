"""A lost card's balance, on its way to the replacement."""

from unittest.mock import patch

import pytest

from host_tests.money.rig import PURSE_CARDS, balance
from tapgate_tools.site.credits import Credits


def lose(campus, kind):
    """Ada had 400 and paid 150 at a turnstile that has not been synced since."""
    lost, new = campus.issue(kind), kind(bytes.fromhex("04010203040506"))
    campus.credit(lost, 400)
    campus.sync()
    campus.tap(lost)
    assert "card transfer" in campus.enrol("Ada", new)
    return lost, new


def books(campus):
    rows = campus.json("ledger")
    return [sum(row[key] for row in rows) for key in ("credited", "fares", "balance", "unlogged", "rose")]


def balances(campus, *cards):
    with campus.open() as site:
        return [balance(site, card) for card in cards]


@pytest.mark.parametrize("kind", PURSE_CARDS)
def test_it_moves_once_and_is_gone_from_a_card_that_is_found(campus, kind):
    lost, new = lose(campus, kind)
    assert "can still be spent at main" in campus.refused("card", "transfer")
    campus.sync()
    assert "Moved 250" in campus.run("card", "transfer")
    assert "No blocked card" in campus.refused("card", "transfer")
    assert books(campus) == [400, 150, 250, 0, 0]
    assert "Took 250 off" in campus.enrol("Bo", lost)
    assert balances(campus, lost, new) == [0, 250]
    assert books(campus) == [400, 150, 250, 0, 0]
    campus.credit(lost, 200)
    campus.enrol("Bo", lost)
    campus.sync()
    assert [campus.tap(lost), campus.tap(new)] == ["granted"] * 2
    campus.sync()
    assert books(campus) == [600, 450, 150, 0, 0]


@pytest.mark.parametrize("arrives", [False, True])
def test_a_move_that_broke_off_counts_once(campus, arrives):
    _, new = lose(campus, PURSE_CARDS[0])
    campus.sync()
    step = patch.object(Credits, "settle", side_effect=OSError)
    with step if arrives else patch("tapgate.purse.ClassicPurse.append", side_effect=OSError):
        assert campus.attempt("card", "transfer")[0] == 1
    campus.run("card", "transfer")
    assert balances(campus, new) == [250]
    assert books(campus) == [400, 150, 250, 0, 0]


def test_the_ledger_names_what_was_spent_twice_after_an_unsynced_move(campus):
    lose(campus, PURSE_CARDS[0])
    assert "Moved 400" in campus.run("card", "transfer", "--unsynced")
    campus.sync()
    assert "150 was spent from it that had been moved" in campus.run("ledger")
    assert books(campus) == [400, 150, 250, 0, 0]
