"""Puts new settings into a running door. Whatever is not here needs a restart, and the site knows that."""

from tapgate.app import accept_cards, keyring_of
from tapgate.cardlist import ENTRY_SIZE
from tapgate.messages import MAX_CHANGES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from tapgate.challenges import Challenges
    from tapgate.controller import Controller
    from tapgate.keys import DoorKeys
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
        keyring = keyring_of(settings)
        yield
        _change_keys(door, keyring, settings)
    if door.carrier and ("blocks" in changed or "secrets" in changed):
        yield
        door.carrier.configure(settings)
    if "cards" in changed:
        yield
        accept_cards(door.tap, settings["cards"], storage, door.recorder, challenges)
    if "cards" in changed or "clone_check" in changed:
        _tell_readers(door, settings)


def _change_keys(door: "Controller", keyring: "list[DoorKeys]", settings: "Any") -> None:
    tap = door.tap
    # New keys end the replacements that a stolen board has made up. The true ones have come as blocks,
    # unless the door had no room left for them.
    is_new = keyring[0].generation != tap.keyring[0].generation
    if is_new and len(tap.cards.changes) < MAX_CHANGES * ENTRY_SIZE:
        tap.issues.values.clear()
        tap.issues.changed = True
    tap.keyring = keyring
    _tell_readers(door, settings)  # in the same turn, or a card opened with one key is judged by another


def _tell_readers(door: "Controller", settings: "Any") -> None:
    for station in door.stations:
        station.configure(door.tap.keyring[0].classic_key_a, settings)
