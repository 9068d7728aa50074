"""What is worth knowing of a door beside its status: its open faults, and its hours."""

from typing import NamedTuple

from tapgate.clock import DAY_MINUTES
from tapgate_tools.site import Site, times
from tapgate_tools.site.door_config import ALWAYS, Door
from tapgate_tools.site.events import Filter

_EVENTS_SEARCHED = 500

Span = tuple[int, int]  # start and end, in minutes of the day


class Hours(NamedTuple):
    title: str
    days: list[list[Span]]  # Monday to Sunday, and then holidays


def faults(site: Site, door: str) -> list[str]:
    """Those among its newest events that no recovery or restart has followed."""
    found: dict[tuple[str, int], None] = {}
    for event in site.events.find(Filter(door=door), _EVENTS_SEARCHED):
        if event.event == "started":
            found.clear()
        elif event.event == "fault":
            found[event.reason or "unknown", event.direction] = None
        elif event.event == "recovered":
            found.pop((event.reason or "unknown", event.direction), None)
    return sorted({reason for reason, _ in found})


def hours(site: Site, door: Door) -> list[Hours]:
    schedules: dict[str, list[str]] = {}
    for group, schedule in door.allow:
        schedules.setdefault(f"For {group}", []).append(schedule or ALWAYS)
    if door.free_access:
        schedules["Unlocked for anyone"] = [door.free_access]
    if door.pin:
        schedules["A PIN is needed"] = [door.pin]
    return [Hours(title, week(site, names)) for title, names in schedules.items()]


def week(site: Site, schedules: list[str]) -> list[list[Span]]:
    """A night goes on into the next weekday. After a holiday that could be any day, so its span runs on."""
    windows = site.config.schedules | {ALWAYS: times.parse_windows("daily")}
    days: list[list[Span]] = [[] for _ in range(times.HOLIDAY + 1)]
    for day, start, end in (window for name in schedules for window in windows[name]):
        if end > DAY_MINUTES and day != times.HOLIDAY:
            days[(day + 1) % 7].append((0, end - DAY_MINUTES))
            end = DAY_MINUTES
        days[day].append((start, end))
    return [_joined(spans) for spans in days]


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
