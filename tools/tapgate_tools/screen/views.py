"""The simulation as text. Everything is a rich Text, so no name is ever read as markup."""

from zoneinfo import ZoneInfo

from rich.text import Text

from tapgate.events import ENTRY, EXIT
from tapgate.journal_format import Event
from tapgate_tools.site import times
from tapgate_tools.site.people import Person
from tapgate_tools.text import plain

from .simulation import Simulation
from .wallet import SIMULATED_PIN, Holding

_GOOD, _BAD, _NOTICE = "#5fd787", "#ff6b6b", "#ffd75f"
_EVENT_COLOURS = {
    **dict.fromkeys(("granted", "exit", "passed", "recovered"), _GOOD),
    **dict.fromkeys(("denied", "fault", "forced", "held", "fire", "paused"), _BAD),
}
_MODULE_LEDS = {"green": 1, "red": 2}


def clock(simulation: Simulation) -> Text:
    return Text(f"{simulation.now():%a %Y-%m-%d %H:%M:%S %Z}", "bold")


def door(simulation: Simulation, module_beeped: bool) -> Text:
    """Three lines: the locks, the signals, and whatever else is out of the ordinary."""
    return Text("\n").join(
        Text("  ").join(line)
        for line in (_locks(simulation), _signals(simulation, module_beeped), _conditions(simulation))
    )


def _badge(label: str, colour: str) -> Text:
    return Text(f" {label} ", f"bold black on {colour}")


def _locks(simulation: Simulation) -> list[Text]:
    def lock(pin: str, label: str) -> Text:
        if simulation.powered and simulation.board.released(pin):
            return _badge(f"{label}RELEASED", _GOOD)
        return _badge(f"{label}LOCKED", _BAD)

    is_open = simulation.is_on("contact")
    if simulation.is_turnstile:
        return [lock("lock", "IN: "), lock("exit_lock", "OUT: "), Text("turning" if is_open else "")]
    return [lock("lock", ""), Text("door open", _NOTICE) if is_open else Text("door shut")]


def _signals(simulation: Simulation, module_beeped: bool) -> list[Text]:
    on_module = {name: simulation.bus.modules[0].leds[led] for name, led in _MODULE_LEDS.items()}
    on_module["buzzer"] = module_beeped
    return [
        Text(f"● {name}", f"bold {colour}")
        if simulation.powered and (simulation.board.levels.get(name) or on_module.get(name))
        else Text(f"○ {name}", "dim")
        for name, colour in (("green", _GOOD), ("red", _BAD), ("buzzer", _NOTICE), ("alarm", _BAD))
    ]


def _conditions(simulation: Simulation) -> list[Text]:
    controller, powered = simulation.board.controller, simulation.powered
    conditions = {
        "POWER OFF": not powered,
        "FIRE": simulation.is_on("fire"),
        "reader unplugged": simulation.unplugged,
        "clock lost": powered and not controller.clock.is_set,
        "may walk in": powered and controller.gate.busy(ENTRY),
        "may walk out": powered and controller.gate.busy(EXIT),
        "waiting for PIN": simulation.is_prompting,
        "unlocked until the next tap": powered and controller.gate.latched,
        "free access": powered and controller.gate.free,
    }
    shown = [Text(name, f"bold {_NOTICE}") for name, holds in conditions.items() if holds]
    return shown or [Text("running", "dim")]


def person_row(person: Person) -> Text:
    detail = "revoked" if person.revoked else " ".join(person.groups)
    return Text.assemble(plain(person.name), " ", (plain(detail), _BAD if person.revoked else "dim"))


def card(person: Person | None, holding: Holding | None, with_balance: bool) -> Text:
    if person is None or holding is None:
        return Text("Nobody to pick. `tapgate people import` brings a list in.", "dim")
    lines = [Text(holding.label, "bold"), Text(holding.note, _NOTICE)]
    if holding.has_pin:
        lines.append(Text(f"PIN here: {SIMULATED_PIN}#", _GOOD))
    if with_balance and holding.balance is not None:
        lines.append(Text(f"balance {holding.balance}", _GOOD))
    lines += [
        Text(f"{word} {day}")
        for word, day in (("from", person.valid_from), ("until", person.valid_until))
        if day
    ]
    return Text("\n").join(line for line in lines if line)


def event_line(event: Event, who: str, zone: ZoneInfo) -> Text:
    details = (
        event.reason,
        plain(who),
        "way out" if event.direction == EXIT and event.name != "exit" else "",
        f"paid {event.amount}" if event.amount and not event.reason else "",
        "" if event.balance is None else f"balance {event.balance}",
    )
    return Text.assemble(
        (f"{times.moment_of(event.time, zone):%H:%M:%S} " if event.timed else "--:--:-- ", "dim"),
        (event.name, f"bold {_EVENT_COLOURS.get(event.name, _NOTICE)}"),
        " " + ", ".join(filter(None, details)),
    )
