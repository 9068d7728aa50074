"""Puts a controller together from a release's settings. A door imports only the parts that it uses."""

import json
from binascii import a2b_base64

from tapgate.cardlist import CardList
from tapgate.challenges import Challenges
from tapgate.clock import Clock
from tapgate.controller import Controller
from tapgate.edge import Hardware
from tapgate.journal import Journal
from tapgate.journal_format import Event
from tapgate.keys import DoorKeys
from tapgate.layout import CLASSIC, CREDENTIAL_SECTOR, DESFIRE, HISTORY_SECTORS, NTAG, PURSE_SECTOR
from tapgate.memory import Memory
from tapgate.power import PowerWatch
from tapgate.recorder import Recorder
from tapgate.rules import Rules
from tapgate.station import Station
from tapgate.storage import Storage
from tapgate.tap import Tap, Unloaded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tapgate.gate import Gate


def build(
    machine: "Any",
    time: "Any",
    release: "dict[str, Any]",
    storage: "Storage | None" = None,
    console: "Callable[[str], object]" = print,
) -> Controller:
    """`release` has the wiring and the paths of the settings and the card list.

    With "typed", a function that gives the console's next byte, the door takes updates while it runs.
    """
    storage = storage or Storage()
    settings = json.loads(storage.read(release["settings"]))
    if settings["format"] not in (1, 2):
        raise ValueError("the settings are of another format")
    hardware = Hardware(machine, time, release["wiring"], settings["signals"])
    clock = Clock(settings["offsets"])
    recorder, was_cut = _start_journal(machine, hardware, storage, clock, console)

    keyring = keyring_of(settings)
    challenges = Challenges(keyring[0].challenge_key, storage, recorder.journal)
    rules = Rules(settings, clock)
    cards = CardList(storage.open(release["cards"]), a2b_base64(release.get("changes", "")))
    issues = _kept(Memory(storage, "issues", release["cards"]), recorder)  # a newer list knows them all
    tap = Tap(keyring, False, {}, cards, rules, clock, issues)
    accept_cards(tap, settings["cards"], storage, recorder, challenges)
    expected = [kind for kind in tap.readers if kind in release.get("issued", (NTAG, DESFIRE))]
    for kind in expected:
        tap.readers[kind].load(tap)

    gate: Gate
    cashier = None
    sectors: tuple[int, ...] = (CREDENTIAL_SECTOR,)
    if settings["kind"] == "turnstile":
        from tapgate.cashier import Cashier, Tickets
        from tapgate.turnstile import Turnstile

        if DESFIRE in expected:
            __import__("tapgate.purse_desfire")  # now, and not inside a tap
        cashier = Cashier(settings, clock, _kept(Tickets(storage, "tickets"), recorder), recorder)
        gate = Turnstile(settings, cashier.report, release["wiring"]["contact"] is not None, cashier.settle)
        sectors = (CREDENTIAL_SECTOR, PURSE_SECTOR) + HISTORY_SECTORS
    elif settings.get("mode") == "toggle":
        from tapgate.toggle import ToggleDoor

        gate = ToggleDoor(settings, recorder.report)
    else:
        from tapgate.door import Door

        gate = Door(settings, recorder.report)

    carrier = None
    if "blocks" in settings:
        from tapgate import carried
        from tapgate.carrier import Carrier

        carrier = Carrier(storage, recorder, tap)
        settings["blocks"] = release.get("blocks", settings["blocks"])  # an update leaves its list there
        carrier.configure(settings)
        sectors += carried.SECTORS

    stations = [
        Station(hardware.link, address, direction, keyring[0].classic_key_a, sectors, settings)
        for direction, address in enumerate(settings["readers"])
    ]
    power = PowerWatch(_kept(Memory(storage, "cuts"), recorder), was_cut, recorder)
    recorder.save(False)
    controller = Controller(hardware, stations, tap, rules, gate, cashier, clock, recorder)
    controller.services.append(power)
    controller.carrier = carrier
    if "keypad" in settings:
        from tapgate.keypad import Keypad
        from tapgate.pin_prompt import PinPrompt

        keypad = Keypad(machine.Pin, release["wiring"]["d0"], release["wiring"]["d1"], time.ticks_ms)
        controller.prompt = PinPrompt(controller, keypad, _kept(Memory(storage, "pins"), recorder))
        controller.services.append(controller.prompt)
    if "typed" in release:
        _listen(controller, release, settings, storage, challenges, console)
    settings.clear()  # a board's collector is conservative: one stale pointer would keep all of it
    return controller


def keyring_of(settings: "dict[str, Any]") -> "list[DoorKeys]":
    return [DoorKeys(bytes.fromhex(secret), number, last) for number, secret, last in settings["secrets"]]


def accept_cards(
    tap: Tap, kinds: "list[str]", storage: Storage, recorder: Recorder, challenges: Challenges
) -> None:
    tap.accepts_classic = CLASSIC in kinds
    readers = tap.readers = {kind: reader for kind, reader in tap.readers.items() if kind in kinds}
    if NTAG in kinds and NTAG not in readers:
        readers[NTAG] = Unloaded(NTAG, _kept(Memory(storage, "counters"), recorder, is_urgent=False))
    if DESFIRE in kinds and DESFIRE not in readers:
        readers[DESFIRE] = Unloaded(DESFIRE, challenges)


def _kept(memory: Memory, recorder: Recorder, is_urgent: bool = True) -> Memory:
    (recorder.urgent if is_urgent else recorder.rationed).append(memory)
    if memory.damaged:
        recorder.fault("storage")
    return memory


def _listen(
    door: Controller,
    release: "dict[str, Any]",
    settings: "dict[str, Any]",
    storage: Storage,
    challenges: Challenges,
    console: "Callable[[str], object]",
) -> None:
    """Give the door an inbox, and its carriers."""
    from tapgate.cable import Cable
    from tapgate.inbox import Inbox

    try:
        inbox = door.inbox = Inbox(door, storage, challenges)
    except OSError:  # the board has no key of its own, until a sync gives it one
        return
    door.services += [inbox, Cable(inbox, release["typed"], console)]
    if release.get("radio") and "network" in settings:
        import socket

        from tapgate.online import Online
        from tapgate.uplink import Uplink

        door.services.append(Online(Uplink(settings["network"], release["radio"], socket), inbox))


def _start_journal(
    machine: "Any", hardware: Hardware, storage: Storage, clock: Clock, console: "Callable[[str], object]"
) -> "tuple[Recorder, bool]":
    """Set the clock as well as can be, and record why the board started. True if it had lost its power."""
    journal = Journal(storage)
    recorder = Recorder(journal, clock, console)
    try:
        newest = journal.open()
    except OSError:
        newest = None  # the save below tries again, and reports it
    cause = _cause(machine, hardware, newest)
    was_running = newest is not None and newest.name != "stopped"  # so nobody has set its clock since
    if newest and was_running and hardware.board_time is not None:
        # After its watchdog, an ESP32 works the time out from a slow clock that may be hours out either way.
        is_esp32 = hasattr(machine, "SOFT_RESET")
        if hardware.board_time < newest.time or (is_esp32 and cause == "watchdog"):
            hardware.forget_time()
    if hardware.board_time is not None:
        clock.set(hardware.board_time)
    elif newest:
        clock.set(newest.time, False)
    hardware.correct(clock, recorder, True)
    recorder.report("started", cause)
    recorder.step(0)
    return recorder, was_running and machine.reset_cause() == machine.PWRON_RESET


def _cause(machine: "Any", hardware: Hardware, newest: "Event | None") -> str:
    # A Pico reports its last hard reset even after a soft one, and resets itself through the watchdog.
    cause = machine.reset_cause()
    if cause == machine.WDT_RESET and newest and newest.name != "stopped":
        return "watchdog"
    return "power_on" if cause == machine.PWRON_RESET and hardware.board_time is None else "restart"
