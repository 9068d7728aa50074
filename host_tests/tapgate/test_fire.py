"""A card needs no PIN while the fire input holds a door open, so it must leave nothing open afterwards."""

import pytest

from host_tests.tapgate.test_pin import KEYPAD, enter, with_pin
from host_tests.tapgate.test_toggle import TOGGLE


@pytest.mark.parametrize("settings", [TOGGLE, {"free": 0, "free_needs_card": True}])
def test_a_tap_during_a_fire_leaves_the_door_locked_after_it(door, settings):
    rig, card = door(**KEYPAD | settings | {"wiring": KEYPAD["wiring"] | {"fire": 20}}), with_pin()
    rig.switch("fire", True)
    rig.run(100)
    rig.device.present(card)
    rig.run(300)
    rig.device.present(None)
    rig.switch("fire", False)
    rig.run(11_000)
    assert not rig.released()
    assert enter(rig, card, "0042#") == ["granted"]
