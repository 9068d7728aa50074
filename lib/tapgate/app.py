"""Puts a controller together from a release's settings. A door imports only the parts that it uses."""

import json

from tapgate.cardlist import CardList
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
from tapgate.tap import Tap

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
    """`release` has the wiring and the paths of the settings and the card list."""
    storage = storage or Storage()
    settings = json.loads(storage.read(release["settings"]))
    if settings["format"] != 1:
        raise ValueError("the settings are of another format")
    hardware = Hardware(machine, time, release["wiring"], settings["signals"])
    clock = Clock(settings["offsets"])
    recorder, was_cut = _start_journal(machine, hardware, storage, clock, console)

    def remember(
        name: str, saved_with: "list[Memory]", tag: str = "", kind: "type[Memory]" = Memory
    ) -> Memory:
        memory = kind(storage, name, tag)
        saved_with.append(memory)
        if memory.damaged:
            recorder.fault("storage")
        return memory

    keyring = [
        DoorKeys(bytes.fromhex(secret), number, last_day) for number, secret, last_day in settings["secrets"]
    ]
    readers: dict[str, Any] = {}
    if NTAG in settings["cards"]:
        from tapgate.tap_ntag import NtagReader

        readers[NTAG] = NtagReader(remember("counters", recorder.rationed))
    if DESFIRE in settings["cards"]:
        from tapgate.challenges import Challenges
        from tapgate.tap_desfire import DesfireReader

        readers[DESFIRE] = DesfireReader(Challenges(keyring[0].challenge_key, storage, recorder.journal))
    rules = Rules(settings, clock)
    cards = CardList(storage.open(release["cards"]))
    issues = remember("issues", recorder.urgent, release["cards"])  # a newer list knows them all
    tap = Tap(keyring, CLASSIC in settings["cards"], readers, cards, rules, clock, issues)

    gate: Gate
    cashier = None
    sectors: tuple[int, ...] = (CREDENTIAL_SECTOR,)
    if settings["kind"] == "turnstile":
        from tapgate.cashier import Cashier, Tickets
        from tapgate.turnstile import Turnstile

        cashier = Cashier(settings, clock, remember("tickets", recorder.urgent, "", Tickets), recorder)
        gate = Turnstile(settings, cashier.report, release["wiring"]["contact"] is not None, cashier.settle)
        sectors = (CREDENTIAL_SECTOR, PURSE_SECTOR) + HISTORY_SECTORS
    else:
        from tapgate.door import Door

        gate = Door(settings, recorder.report)

    carrier = None
    if "blocks" in settings:
        from tapgate import carried
        from tapgate.carrier import Carrier

        carrier = Carrier(storage, recorder)
        carrier.configure(settings)
        sectors += carried.SECTORS

    stations = [
        Station(hardware.link, address, direction, keyring[0].classic_key_a, sectors, settings)
        for direction, address in enumerate(settings["readers"])
    ]
    power = PowerWatch(remember("cuts", recorder.urgent), was_cut, recorder)
    recorder.save(False)
    settings.clear()  # a board's collector is conservative: one stale pointer would keep all of it
    controller = Controller(hardware, stations, tap, rules, gate, cashier, clock, recorder)
    controller.services.append(power)
    controller.carrier = carrier
    return controller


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
