"""Choosing from the collected events, and the columns that every face shows of them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from tapgate.events import EXIT
from tapgate_tools.actions.rights import time_option
from tapgate_tools.site import Site, names, times
from tapgate_tools.site.events import GAP, Filter, Logged
from tapgate_tools.text import count, plain, sheet_text

EVENT_KEYS = ("time", "door", "event", "reason", "person", "uid", "direction", "amount", "balance", "lost")
_WITH_DIRECTION = ("granted", "denied", "passed", "not_passed", "passback")

Row = Sequence[object]


def event_filter(
    site: Site,
    holders: Sequence[int] | None,
    door: str | None,
    since: str | None,
    until: str | None,
    refusals: bool,
    labels: tuple[str, str] = ("--since", "--until"),
) -> Filter:
    """None leaves that test out. An error calls the times by their `labels`."""
    zone = site.config.zone
    return Filter(
        holders,
        None if door is None else _door_name(site, door),
        None if since is None else _bound(labels[0], since, zone),
        None if until is None else _bound(labels[1], until, zone, is_end=True),
        refusals,
    )


def _door_name(site: Site, name: str) -> str:
    """A door that has left site.toml still has its events."""
    former = (door for door in site.doors.names().values() if names.fold(door) == names.fold(name))
    return next(former, None) or site.door(name).name


def _bound(option: str, text: str, zone: ZoneInfo, is_end: bool = False) -> int:
    moment = time_option(option, text, zone)
    if is_end:  # up to the end of the day, minute or second that was given
        colons = len(re.findall(r"(?<![+-]\d\d):", text))  # that of a zone's offset does not count
        moment += (timedelta(days=1), timedelta(minutes=1), timedelta(seconds=1))[min(colons, 2)]
    return times.seconds_of(moment)


def event_row(event: Logged, zone: ZoneInfo) -> Row:
    is_gap = event.event == GAP
    return (
        times.moment_of(event.time, zone).isoformat() if event.timed and not is_gap else None,
        event.door or None,
        event.event,
        event.reason,
        event.person,
        event.uid.hex().upper() if event.uid else None,
        ("out" if event.direction == EXIT else "in") if event.event in _WITH_DIRECTION else None,
        None if event.balance is None else event.amount,
        event.balance,
        event.amount if is_gap else None,
    )


def event_cells(row: Row) -> Row:
    time, door, event, reason, person, uid, direction, amount, balance, lost = row
    notes = [
        "way out" if direction == "out" else "",
        f"paid {amount}" if amount and event != "denied" else "",
        "" if balance is None else f"balance {balance}",
        f"{count(lost, 'event')} overwritten or damaged before a sync" if isinstance(lost, int) else "",
    ]
    shown = str(time)[:19].replace("T", " ") if time else "" if lost else "clock not set"
    return shown, door, event, reason, person, uid, ", ".join(filter(None, notes))


def week_by_hour(site: Site, wanted: Filter, end: int) -> dict[date, list[int]]:
    """Entries, or refusals if those are wanted, in each hour of the seven days up to that of `end`."""
    zone = site.config.zone
    last = times.moment_of(end, zone).date()
    week = {last - timedelta(days=back): [0] * 24 for back in range(6, -1, -1)}
    since = max(wanted.since or 0, times.seconds_of(datetime.combine(min(week), time(), zone)))
    before = times.seconds_of(datetime.combine(last + timedelta(days=1), time(), zone))
    within = replace(wanted, since=since, before=min(before, wanted.before or before))
    for start, number in site.events.tally(within, "denied" if wanted.refusals else "granted"):
        moment = times.moment_of(start, zone)
        week[moment.date()][moment.hour] += number
    return week


def csv_text(keys: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """A line at a time. No cell is one that a spreadsheet would run."""
    writer = csv.writer(SimpleNamespace(write=str))  # `writerow` returns what `write` does
    yield writer.writerow(keys)
    for row in rows:
        yield writer.writerow([sheet_text(plain(cell)) if isinstance(cell, str) else cell for cell in row])
