"""Bringing a door up to date over a cable: while it runs if it can, and otherwise by stopping it."""

import time
from collections.abc import Callable

from tapgate.messages import ADDRESS_SIZE
from tapgate_tools import shell
from tapgate_tools.actions.report import Report
from tapgate_tools.board import clock, visit
from tapgate_tools.board.compiler import source_name
from tapgate_tools.board.connection import PATIENCE_S, Console, connected
from tapgate_tools.board.install import Progress, no_progress
from tapgate_tools.board.visit import Outcome, Visit
from tapgate_tools.errors import ToolError
from tapgate_tools.hub import once
from tapgate_tools.hub.cable import Line
from tapgate_tools.hub.conversation import Conversation
from tapgate_tools.site import Site, door_data, links
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.fare_warning import fare_warning
from tapgate_tools.text import count

RESTARTS = "The door's wiring or options have changed, so it restarts for this sync."
# How long a door has to say who it is: one that this site has given a key, and any other.
_KNOWN_DOOR_S, _OTHER_DOOR_S = 15.0, 2.0


def sync(
    site: Site,
    door: str | None,
    connect: Callable[[], Console],
    max_cards: int | None = None,
    with_firmware: bool = False,
    progress: Progress = no_progress,
    now: clock.Now = time.time,
) -> Report:
    """With no `door`, the board says which it is."""
    data = None if door is None else door_data.build(site, door, max_cards)
    console = connect()
    with connected(console):
        header = None if with_firmware else once.greet(Line(console.serial), _patience(site, data))
        console.serial.timeout = PATIENCE_S
        data = data or door_data.build(site, _door_on(site, console, header), max_cards)
        warnings: list[str] = []
        outcome = None
        if header:
            console.remember_as_board()
            outcome = while_running(site, data, console.serial, header, warnings, progress, now)
        console.serial.timeout = PATIENCE_S
        outcome = outcome or Visit(site, data, progress, now).run(console, with_firmware)
    return finished(site, data, max_cards, outcome, warnings)


def finished(
    site: Site, data: DoorData, max_cards: int | None, outcome: Outcome, warnings: list[str]
) -> Report:
    door = data.settings["name"]
    site.doors.note(door, max_cards=max_cards)
    warnings = list(dict.fromkeys(warnings + outcome.warnings))
    if forgeable := fare_warning(site.door(door)):
        warnings.append(forgeable)
    if data.left_out:
        warnings.append(
            f"{count(data.left_out, 'listed card')} did not fit in --max-cards, and will be refused."
        )
    sent = "updated" if outcome.changed else "nothing to change"
    return Report([f"{door} is running: {sent}, clock set, {count(outcome.events, 'new event')}."], warnings)


def _patience(site: Site, data: DoorData | None) -> float:
    doors = [data.settings["name"]] if data else site.config.doors
    return _KNOWN_DOOR_S if any(links.current(site, door) for door in doors) else _OTHER_DOOR_S


def _door_on(site: Site, console: Console, header: bytes | None) -> str:
    if door := header and links.door_at(site, header[:ADDRESS_SIZE]):
        return door
    if len(site.config.doors) == 1:  # the visit refuses any other door's board
        return next(iter(site.config.doors))
    owner = None if header else visit.owner_of(console)
    if not owner or owner.site != site.id:
        raise ToolError("This board is none of this site's doors; `tapgate flash DOOR` makes it one.")
    return owner.door


def while_running(
    site: Site,
    data: DoorData,
    port: object,
    header: bytes,
    warnings: list[str],
    progress: Progress = no_progress,
    now: clock.Now = time.time,
) -> Outcome | None:
    """None if the door must be stopped for this."""
    door, line = data.settings["name"], Line(port)
    flash = shell.command("flash", door)
    owner = links.door_at(site, header[:ADDRESS_SIZE])
    if owner != door:
        whose = f"the door {owner}" if owner else "another site, or to a door that has left site.toml"
        raise ToolError(
            f"This board belongs to {whose}; connect the right one, or take it over with {flash}."
        )
    link = links.claimed(site, door, header)
    talk = link and Conversation(door, link, now)
    first = talk and once.introduce(site, line, talk, data)
    if not (talk and first):
        return None
    warnings += first.warnings
    if first.report.fit != data.fit:
        warnings.append(RESTARTS)
        return None
    if site.doors.firmware(door) not in (None, source_name()):
        warnings.append(f"The door runs other firmware than this tapgate has; {flash} changes it.")
    if wrong_clock := clock.how_far_off(first.report.time if first.report.state.clock_set else None, now):
        warnings.append(wrong_clock)
    talk.wants_time = True
    exchange = once.finish(site, line, talk, data, progress)
    if talk.trouble or talk.wants_time:  # a stopped door can be mended, or else says more of what is wrong
        return None
    if not once.check_files(site, line, talk, data, exchange):
        site.doors.doubt(door)
        return None
    site.record_sync(door, data)
    return Outcome(exchange.changed, exchange.events, exchange.warnings)
