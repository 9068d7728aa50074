"""One [doors.NAME] table of site.toml."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tapgate.layout import CLASSIC, DESFIRE, NTAG
from tapgate.record import MAX_AMOUNT
from tapgate_tools.board_models import model, model_names
from tapgate_tools.site import network_config
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.names import fold
from tapgate_tools.site.table import Table, choose, whole_number

ALWAYS = "always"
DOOR, TURNSTILE = KINDS = ("door", "turnstile")
UID = "uid"  # as a kind of card: one that is only listed
_FAMILIES = (CLASSIC, DESFIRE, NTAG, UID)
# Inputs are pulled up and switch to ground. These are the levels that mean open, passing or fire.
_ACTIVE_LEVELS = {"none": None, "normally-open": 0, "normally-closed": 1}
_RELEASE_LEVELS = {"active-high": 1, "active-low": 0}

_SHARED_KEYS = (
    *("board", "kind", "allow", "cards", "clone_check", "entry_reader", "exit_reader", "signals"),
    *("relay", "contact", "fire_input", "ds3231", "forced_alarm", "schedules_without_clock"),
    *("free_access", "free_needs_card", "exit_input", "remote_open", "keypad", "pin", "mode"),
    *network_config.DOOR_KEYS,
)
_OWN_KEYS = {
    DOOR: ("release_seconds", "held_seconds", "toggle_minutes"),
    TURNSTILE: ("pulse_ms", "window_seconds", "free_exit", "fare", "fares", "passback", "passback_minutes"),
}
KEYS = (*_SHARED_KEYS, *_OWN_KEYS[DOOR], *_OWN_KEYS[TURNSTILE])


@dataclass(frozen=True)
class Door:
    name: str
    board: str
    kind: str
    allow: list[tuple[str, str | None]]  # group and schedule; None is always
    free_access: str | None  # a schedule, or ALWAYS
    fares: dict[str, int]
    settings: dict[str, Any]  # those that go to the board as they are
    wiring: dict[str, int | None]
    pin: str | None = None  # when a card needs its PIN: a schedule, or ALWAYS


def parse(name: str, table: Table, schedules: Collection[str], site_keys: Collection[str]) -> Door:
    kind = table.choice("kind", KINDS, DOOR)
    other = TURNSTILE if kind == DOOR else DOOR
    misplaced = dict.fromkeys(site_keys, "this is for the whole site; move it above the first [table].")
    misplaced |= dict.fromkeys(
        _OWN_KEYS[other], f'only a {other} has this; remove it or set kind = "{other}".'
    )
    table.only(_SHARED_KEYS + _OWN_KEYS[kind], misplaced)

    def schedule(value: object) -> str:
        return choose(value, [ALWAYS, *schedules], "schedule")

    def pin_hours(value: object) -> str:
        if not isinstance(value, str) or (
            value.strip().isdigit() and value not in schedules
        ):  # not to be quoted
            raise ValueError(
                'this says when to ask: "always" or a schedule; `tapgate enrol --pin` sets a PIN.'
            )
        return schedule(value)

    if "allow" not in table.values:
        raise table.mistake("allow", f'this is missing; add a line like allow = {{ {EVERYONE} = "always" }}.')
    groups = table.table("allow")
    allow = [(group, name) for group in groups.names() for name in groups.each(group, schedule)]
    fares = table.table("fares")
    board = table.choice("board", model_names(), "pico")
    wiring = _wiring(table, board, kind)
    settings = _shared_settings(table, has_lights=wiring["green"] is not None)
    if table.flag("remote_open", False):
        settings["remote_open"] = True
    if "d0" in wiring:
        settings["keypad"] = "wiegand"
    elif "pin" in table.values:
        raise table.mistake("pin", 'a PIN needs a keypad; add keypad = "wiegand".')
    settings |= _toggle_settings(table, kind)
    return Door(
        name,
        board,
        kind,
        [(group, None if name == ALWAYS else name) for group, name in allow],
        table.get("free_access", schedule, None),
        {group: fares.number(group, 0, MAX_AMOUNT, 0) for group in fares.names()},
        settings | (_turnstile_settings(table) if kind == TURNSTILE else {}),
        wiring,
        table.get("pin", pin_hours, None),
    )


def _address(value: object) -> int:
    if isinstance(value, str) and re.fullmatch("[0-9a-f]{4}", fold(value)):
        return int(value, 16)  # as `tapgate reader info` prints it
    return whole_number(value, 0, 0xFFFF)


def _readers(table: Table) -> list[int]:
    entry, way_out = table.get("entry_reader", _address, 0), table.get("exit_reader", _address, None)
    if way_out is None:
        return [entry]
    if entry == way_out or 0 in (entry, way_out):
        raise table.mistake(
            "exit_reader", "two readers need two addresses other than 0; set entry_reader and exit_reader."
        )
    return [entry, way_out]


def _shared_settings(table: Table, has_lights: bool) -> dict[str, Any]:
    cards = table.each("cards", lambda value: choose(value, _FAMILIES, "kind of card"), _FAMILIES)
    signals = table.choice("signals", ("board", "module", "both"), "board" if has_lights else "module")
    if signals == "board" and not has_lights:
        raise table.mistake("signals", 'this board has no pins for LEDs or a buzzer; use "module".')
    return {
        "readers": _readers(table),
        "cards": [family for family in _FAMILIES if family in cards],
        "clone_check": table.flag("clone_check", False),
        "signals": signals,
        "release_ms": table.seconds_as_ms("release_seconds", 0.1, 600, 3),
        "held_ms": table.seconds_as_ms("held_seconds", 1, 86400, 30),
        "forced_alarm": table.flag("forced_alarm", True),
        "free_needs_card": table.flag("free_needs_card", False),
        "schedules_without_clock": table.flag("schedules_without_clock", False),
    }


def _toggle_settings(table: Table, kind: str) -> dict[str, Any]:
    if table.choice("mode", ("pulse", "toggle"), "pulse") == "pulse":
        if "toggle_minutes" in table.values:
            raise table.mistake("toggle_minutes", 'this needs mode = "toggle"; add that, or remove this.')
        return {}
    if kind == TURNSTILE:
        raise table.mistake("mode", f'only a {DOOR} can toggle; remove it or set kind = "{DOOR}".')
    return {"mode": "toggle", "toggle_ms": 60_000 * table.number("toggle_minutes", 1, 1440, 480)}


def _turnstile_settings(table: Table) -> dict[str, Any]:
    pulse_ms = table.number("pulse_ms", 0, 60_000, 200)
    window_ms = table.seconds_as_ms("window_seconds", 1, 60, 5)
    if pulse_ms and not 100 <= pulse_ms <= window_ms:
        raise table.mistake(
            "pulse_ms", f"{pulse_ms} will not do; write 100 to {window_ms}, or 0 for a level."
        )
    return {
        "pulse_ms": pulse_ms,
        "window_ms": window_ms,
        "free_exit": table.flag("free_exit", False),
        "fare": table.number("fare", 0, MAX_AMOUNT, 0),
        "passback": table.choice("passback", ("off", "hard", "soft", "timed"), "off"),
        "passback_minutes": table.number("passback_minutes", 1, 525_600, 10),
    }


def _wiring(table: Table, board: str, kind: str) -> dict[str, int | None]:
    wiring = dict(model(board).pins)
    wiring["release_level"] = _RELEASE_LEVELS[table.choice("relay", _RELEASE_LEVELS, "active-high")]
    wiring["free_exit"] = kind == TURNSTILE and table.flag("free_exit", False)  # holds in standby too
    if table.choice("exit_input", ("button", "sensor"), "button") == "sensor":
        wiring["exit_sensor"] = True
    if table.choice("keypad", ("none", "wiegand"), "none") != "none":
        if not (lines := model(board).keypad):
            raise table.mistake(
                "keypad", f"the {board} has no pins left for this; remove it or use another board."
            )
        wiring["d0"], wiring["d1"] = lines
    fitted = {"exit_lock": ("kind", kind == TURNSTILE)}
    fitted["sda"] = fitted["scl"] = ("ds3231", table.flag("ds3231", False))
    for key, pin in ("contact", "contact"), ("fire_input", "fire"):
        level = _ACTIVE_LEVELS[table.choice(key, _ACTIVE_LEVELS, "none")]
        wiring[f"{pin}_level"] = level or 0
        fitted[pin] = (key, level is not None)
    for pin, (key, is_fitted) in fitted.items():
        if not is_fitted:
            wiring[pin] = None
        elif wiring[pin] is None:
            raise table.mistake(key, f"the {board} has no pin left for this; remove it or use another board.")
    return wiring
