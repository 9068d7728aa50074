"""Checks a wired board. It changes no file, never moves the lock, and needs no firmware on the board."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from m102 import access
from m102.errors import M102Error, Refused
from m102.link import Link
from m102.reader import Reader
from tapgate.clock import seconds_of
from tapgate.edge import NO_PULL_UP
from tapgate_tools import shell
from tapgate_tools.board import clock, install, network_check, release
from tapgate_tools.board.connection import BoardError, Console, connected, stopped
from tapgate_tools.board.identity import identify
from tapgate_tools.board.release import Release
from tapgate_tools.board.remote import Board, ask
from tapgate_tools.board.remote_uart import RemoteUart
from tapgate_tools.board.report import BenchReport, TimedReader
from tapgate_tools.board.visit import admitting, starts
from tapgate_tools.errors import ToolError
from tapgate_tools.site import times
from tapgate_tools.site.door_data import DoorData

OK, NOTE, FAULT = "ok", "note", "FAULT"
_CLOCK_TOLERANCE_S = 120
_UNUSED_KEY_SLOT = 9


class Finding(NamedTuple):
    status: str
    check: str
    detail: str


def examine(console: Console, data: DoorData, report: BenchReport | None = None) -> Iterator[Finding]:
    with connected(console):
        with stopped(console, report.note_board if report else None):
            identity = identify(console, data.board)
            yield Finding(OK, "micropython", f"{identity.version} on a {identity.machine}")
            board, wanted = Board(console), release.build(data, identity.architecture)
            releases = board.releases()
            running = admitting(board, releases)
            if report:
                report.note_files(board, running.firmware if running else None)
            yield _release(releases, running, wanted)
            yield from _options(data, running)
            yield _flash(board, running, wanted)
            yield _clock("clock", ask(console, "__import__('machine').RTC().datetime()"))
            if releases and releases[0].manifest["wiring"] != data.wiring:
                # A pin that site.toml now calls an input may still be an output, even the lock's.
                yield Finding(
                    FAULT, "wiring", "site.toml's wiring is not the board's; sync or flash it first"
                )
            else:
                yield from _wires(console, data, running, report)
            if running and running.is_same_door(wanted) and "network" in data.settings:
                is_online, detail = network_check.examine(console, running, data.settings["network"])
                yield Finding(OK if is_online else FAULT, "network", detail)
        if running and not starts(console, running):
            yield Finding(FAULT, "start", "the door did not start; `mpremote repl` and Ctrl-D show why")


def _release(releases: list[Release], running: Release | None, wanted: Release) -> Finding:
    flash, sync = shell.command("flash", wanted.door), shell.command("sync", wanted.door)
    if not running:
        state = "damaged, so nobody is let in" if releases else "none yet"
        return Finding(FAULT, "firmware", f"{state}; run {flash}")
    if not running.is_same_door(wanted):
        return Finding(FAULT, "firmware", f"set up for another door or site; {flash} takes the board over")
    if running != releases[0]:
        return Finding(FAULT, "firmware", f"the newest release is damaged, so an older one runs; run {flash}")
    if running.firmware != wanted.firmware:
        return Finding(NOTE, "firmware", f"not this tapgate's; {flash} changes it")
    if not running.has_data_of(wanted):
        return Finding(NOTE, "firmware", f"the site has changed since the last sync; run {sync}")
    return Finding(OK, "firmware", "whole and up to date, like the site data")


def _options(data: DoorData, running: Release | None) -> Iterator[Finding]:
    if running and not running.takes_updates:
        flash = shell.command("flash", data.settings["name"])
        yield Finding(
            NOTE, "guest hours", f"this firmware refuses every card with a time of day; run {flash}"
        )
    if "mode" in data.settings:
        minutes = data.settings["toggle_ms"] // 60_000
        yield Finding(OK, "toggle", f"locked by this check; once unlocked, it locks after {minutes} minutes")


def _flash(board: Board, running: Release | None, wanted: Release) -> Finding:
    try:
        install.check_room(board, running, wanted)
    except ToolError as error:
        return Finding(FAULT, "flash", str(error))
    block_bytes, blocks, free = board.space()
    return Finding(OK, "flash", f"{free * block_bytes // 1024} of {blocks * block_bytes // 1024} KB free")


def _clock(check: str, moment: tuple[int, ...] | None) -> Finding:
    seconds = seconds_of(moment)
    if seconds is None:
        return Finding(NOTE, check, "not set; a sync sets it")
    if abs(error := seconds - times.now()) > _CLOCK_TOLERANCE_S:
        side = "ahead of" if error > 0 else "behind"
        return Finding(NOTE, check, f"{abs(error) // 60:,} minutes {side} this PC; a sync sets it")
    return Finding(OK, check, f"within {abs(error) + 1} s of this PC")


def _wires(
    console: Console, data: DoorData, running: Release | None, report: BenchReport | None
) -> Iterator[Finding]:
    wiring = data.wiring
    if wiring["sda"] is not None and running:
        try:
            clock.open_ds3231(console, running)
            yield _clock("ds3231", ask(console, "ds3231.read(i2c)"))
        except BoardError:
            yield Finding(
                FAULT, "ds3231", f"no answer; check SDA on {wiring['sda']} and SCL on {wiring['scl']}"
            )
    uart = RemoteUart(console, wiring)
    link = Link(uart, ticks_ms=lambda: uart.silence_ms)
    for check, address in zip(("reader", "exit reader"), data.settings["readers"], strict=False):
        reader = TimedReader(link, address)
        yield from _reader(check, reader, wiring)
        if report:
            report.note_reader(check, reader)

    console.run("from machine import Pin; from time import sleep_ms")

    def level(name: str) -> int:
        pull = "" if wiring[name] in NO_PULL_UP else ", Pin.PULL_UP"
        return int(ask(console, f"(Pin({wiring[name]}, Pin.IN{pull}), sleep_ms(2))[0]()"))

    if "d0" in wiring:
        yield _keypad(
            [f"{line.upper()} (pin {wiring[line]})" for line in ("d0", "d1") if not level(line)], data
        )
    if "exit_sensor" in wiring:
        if level("button"):
            yield Finding(OK, "exit sensor", "sees nobody")
        else:
            yield Finding(
                NOTE, "exit sensor", "on, which releases the door; if nobody is near, check its wire"
            )
    elif level("button"):
        yield Finding(OK, "exit button", "not pressed")
    else:
        yield Finding(FAULT, "exit button", f"pressed or stuck; pin {wiring['button']} is grounded")
    if wiring["contact"] is not None:
        if level("contact") == wiring["contact_level"]:
            yield Finding(
                NOTE, "contact", "open; if the door is shut, check the wire and `contact` in site.toml"
            )
        else:
            yield Finding(OK, "contact", "shut")
    if wiring["fire"] is not None:
        if level("fire") == wiring["fire_level"]:
            yield Finding(FAULT, "fire input", "signals fire; check the wire and `fire_input` in site.toml")
        else:
            yield Finding(OK, "fire input", "no fire")


def _keypad(low_lines: list[str], data: DoorData) -> Finding:
    if low_lines:
        advice = "check the keypad's power and the level shift"
        return Finding(FAULT, "keypad", f"{' and '.join(low_lines)} should be high while idle; {advice}")
    if "pin" not in data.settings:
        return Finding(NOTE, "keypad", 'never used; add pin = "always" or a schedule to site.toml')
    return Finding(OK, "keypad", "both lines are idle; a card and its PIN will show that keys arrive")


def _reader(check: str, reader: Reader, wiring: dict[str, Any]) -> Iterator[Finding]:
    try:
        reader.connect()
        yield Finding(OK, check, f"answers from address {reader.link.reply_address():04X}")
        reader.load_key(_UNUSED_KEY_SLOT, access.FACTORY_KEY)
        yield Finding(OK, "key4", "no key crosses the wire during a tap")
    except Refused:
        yield Finding(NOTE, "key4", "this module has none, so key A crosses the wire at every tap")
    except M102Error:
        pins = f"pin {wiring['tx']} goes to its RX and {wiring['rx']} to its TX"
        address = f", that its address is {reader.address:04X}" if reader.address else ""
        yield Finding(FAULT, check, f"no answer; check its power{address}, and that {pins}")
