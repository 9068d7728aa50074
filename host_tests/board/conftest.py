import pytest

from host_tests.board.rig import Door
from host_tests.site.rig import blank_card


@pytest.fixture
def blank(tmp_path):
    """A new site, and a board with only MicroPython on it."""
    with Door(tmp_path) as door:
        yield door


@pytest.fixture
def card(blank):
    card = blank_card(1)
    blank.office.enrol("Ada", card)
    return card


@pytest.fixture
def door(blank, card):
    blank.visit("flash")
    return blank
