"""A door loads the code for a kind of card when the site has issued one, or else when one comes."""

from host_tests.board.rig import MAIN_DOOR
from m102 import kinds
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.tag import Tag

OPTIONAL = ("m102.desfire_core", "tapgate.purse_desfire", "tapgate.tap_desfire", "tapgate.tap_ntag")


def loaded(door):
    seen = len(door.output)
    door.order("import sys; print(list(sys.modules))")
    door.run(50)
    return [name for name in OPTIONAL if name.encode() in door.output[seen:]]


def test_the_first_card_of_a_new_kind_opens_and_the_next_flash_loads_its_code_at_the_start(blank, card):
    blank.office.write_toml(MAIN_DOOR + 'kind = "turnstile"')
    blank.visit("flash")
    assert blank.tap(card) == "open"
    assert loaded(blank) == []

    desfire, tag = DesfireCard(b"\x04desfir"), Tag(b"\x04ntag21", kinds.NTAG215)
    blank.office.enrol("Bo", desfire)
    assert blank.tap(desfire) == "open"
    blank.visit("flash")
    assert loaded(blank) == list(OPTIONAL[:3])

    blank.office.enrol("Cy", tag)
    assert blank.tap(tag) == "open"
    assert loaded(blank) == list(OPTIONAL)
