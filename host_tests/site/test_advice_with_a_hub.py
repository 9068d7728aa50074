"""Nobody is sent with a laptop to a door that the running hub reaches."""

import pytest

from host_tests.site.rig import blank_card
from tapgate_tools.site import presence

DOORS = "".join(f'[doors.{name}]\nallow = {{ everyone = "always" }}\n' for name in ("main", "shed"))


@pytest.fixture
def office(office, monkeypatch):
    office.write_toml(DOORS)
    office.enrol("Ada", blank_card(1), "--until", "2099-01-01")
    office.sync("main")
    office.sync("shed")
    monkeypatch.setattr(presence, "read", lambda folder: {"main": presence.DoorState(*[False] * 6)})
    return office


@pytest.mark.parametrize("change", [("revoke", "Ada"), ("people", "change", "Ada", "--until", "2098-01-01")])
def test_only_the_door_that_is_not_connected_needs_a_sync(office, change):
    said = office.run(*change)
    assert "The hub is telling main;" in said
    assert "`tapgate sync DOOR`: shed." in said


def test_a_door_on_the_hubs_cable_gets_the_time_back_from_it(office):
    main, shed = office.run("status").split("shed:")
    assert "wait for the time from `tapgate serve`" in main
    assert "fit a DS3231" in shed
