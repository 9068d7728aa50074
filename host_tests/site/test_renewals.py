"""Writing a person's own card again: a door is called behind only if it is."""

from copy import deepcopy

import pytest

from host_tests.site.rig import blank_card


@pytest.fixture
def card(office):
    made = blank_card(1)
    office.enrol("Ada", made, "--group", "staff", "--until", "2090-01-01")
    office.sync()
    return made


def asks_for_sync(office, card, *options):
    asked = "sync" in office.enrol("Ada", card, *options)
    assert office.json("status")[0]["behind"] == asked
    return asked


def test_a_longer_term_needs_none_year_after_year(office, card):
    for year in 2091, 2092, 2093:
        assert not asks_for_sync(office, card, "--until", f"{year}-01-01")
        assert office.tap(card) == "granted"
        if year == 2092:
            office.sync()


def test_a_lapsed_member_gets_in_at_once(office, card):
    office.run("people", "change", "Ada", "--until", "2020-01-01")
    office.sync()
    assert not asks_for_sync(office, card, "--until", "2091-01-01", "--group", "guests")
    assert office.tap(card) == "granted"


def test_a_second_card_needs_none(office, card):
    assert not asks_for_sync(office, blank_card(2), "--another")


@pytest.mark.parametrize(
    "options", [[], ["--until", "2090-01-01 18:00"], ["--from", "2080-01-01"], ["--group", "none"]]
)
def test_where_a_copy_of_the_old_card_matters_a_sync_is_needed(office, card, options):
    copy = deepcopy(card)
    assert asks_for_sync(office, card, *options)
    assert office.tap(copy) == "granted"


def test_a_renewal_does_not_hide_what_else_is_waiting(office, card):
    office.enrol("Ada", card)
    assert asks_for_sync(office, card, "--until", "2091-01-01")
    office.enrol("Ada", blank_card(2), "--another")
    office.sync()
    assert asks_for_sync(office, card, "--until", "2092-01-01")  # the other card has the old date
    office.sync()
    office.write_toml('[doors.main]\nallow.staff = "always"')
    assert asks_for_sync(office, blank_card(3), "--another")
