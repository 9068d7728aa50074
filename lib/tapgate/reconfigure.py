"""Puts new settings into a running door. Whatever is not here needs a restart, and the site knows that."""

from tapgate.app import accept_cards, keyring_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from tapgate.challenges import Challenges
    from tapgate.controller import Controller
    from tapgate.storage import Storage


def reconfigure(
    door: "Controller", storage: "Storage", challenges: "Challenges", settings: "Any", changed: "Any"
) -> "Iterator[None]":
    was_locked_down = door.rules.lockdown
    door.clock.move_to_zone(settings["offsets"])
    door.rules.configure(settings)
    door.gate.configure(settings)
    if door.cashier:
        door.cashier.configure(settings)
    if door.rules.lockdown != was_locked_down:
        door.recorder.report("lockdown_ended" if was_locked_down else "lockdown")
    if "secrets" in changed:
        yield
        door.tap.keyring = keyring_of(settings)
    if door.carrier and ("blocks" in changed or "secrets" in changed):
        yield
        door.carrier.configure(settings)
    if "cards" in changed:
        yield
        accept_cards(door.tap, settings["cards"], storage, door.recorder, challenges)
    if "secrets" in changed or "cards" in changed or "clone_check" in changed:
        for station in door.stations:
            station.configure(door.tap.keyring[0].classic_key_a, settings)
