"""How long members' cards take to bring a block to every door: a seeded model of a week's taps.

The lists are traded by the firmware's own code. docs/speed.md gives the assumptions.
"""

import random
from collections.abc import Iterator
from statistics import median, quantiles

from bench.table import Table
from tapgate import carried

DOORS, MEMBERS, WEEKS = 10, 300, 100
_DAY_MINUTES = 1440
_WEEK_MINUTES = 7 * _DAY_MINUTES
_POPULARITY = [1 / rank**2 for rank in range(1, DOORS + 1)]  # the last door has a hundredth of the first's
_DOORS_A_MEMBER = 3  # drawn with repeats, so many have fewer
_TOO_BRIEF = 0.2  # of taps, which trade nothing

# How likely a member is to come on a weekday and at the weekend, and the hours in which they arrive.
_SITES = {
    "Workplace: 70% come each weekday": (0.7, 0.05, (8, 11)),
    "Club: 15% come each day": (0.15, 0.15, (15, 20)),
}

_KEY = carried.signer(bytes(16))
_OLD = carried.pack(_KEY, 1, b"", b"")
_NEW = carried.pack(_KEY, 2, carried.name(1, b"lost") + b"\1", b"")


class _Card:
    def __init__(self) -> None:
        self._data = bytearray(_OLD.ljust(carried.SIZE, b"\0"))

    def read(self, at: int, size: int) -> bytes:
        return bytes(self._data[at : at + size])

    def write(self, at: int, data: bytes) -> None:
        self._data[at : at + len(data)] = data


def _taps(chance: random.Random, start: int, habits: tuple) -> Iterator[tuple[int, int, int]]:
    """The minute, the member and the door, for a week from the minute `start` after a Monday's midnight."""
    weekday, weekend, (first_hour, last_hour) = habits
    for member in range(MEMBERS):
        doors = chance.choices(range(DOORS), _POPULARITY, k=_DOORS_A_MEMBER)
        for day in range(start // _DAY_MINUTES, start // _DAY_MINUTES + 8):
            if chance.random() < (weekday if day % 7 < 5 else weekend):
                arrival = day * _DAY_MINUTES + chance.randrange(60 * first_hour, 60 * last_hour)
                for later in (0, chance.randrange(240), chance.randrange(240)):
                    if start <= arrival + later < start + _WEEK_MINUTES and chance.random() >= _TOO_BRIEF:
                        yield arrival + later, member, chance.choice(doors)


def hours_until_told(seed: int, habits: tuple, first_door: int) -> list[float]:
    """For each door that hears within the week, in order."""
    chance = random.Random(seed)
    start = chance.randrange(5) * _DAY_MINUTES + chance.randrange(9 * 60, 17 * 60)
    cards = [_Card() for _ in range(MEMBERS)]
    lists = [_NEW if door == first_door else _OLD for door in range(DOORS)]
    hours = [0.0]
    for minute, member, door in sorted(_taps(chance, start, habits)):
        if newer := carried.trade(cards[member], _KEY, lists[door]):
            lists[door] = newer
            hours.append((minute - start) / 60)
    return hours


def measure() -> Table:
    rows = []
    for site, habits in _SITES.items():
        for first, door in (("busiest", 0), ("quietest", DOORS - 1)):
            weeks = [hours_until_told(seed, habits, door) for seed in range(WEEKS)]
            half, every = ([_or_never(hours, count) for hours in weeks] for count in (DOORS // 2, DOORS))
            figures = median(half), median(every), quantiles(every, n=10, method="inclusive")[-1]
            missed = sum(len(hours) < DOORS for hours in weeks)
            rows.append([site, first, *map(_shown, figures), f"{missed} of {WEEKS}"])
    headings = ("Site", "Door told", "Five doors know, h", "All ten, h", "All ten in 9 weeks of 10, h")
    return Table((*headings, "Weeks that left a door out"), rows)


def _or_never(hours: list[float], doors: int) -> float:
    return hours[doors - 1] if len(hours) >= doors else 1e9


def _shown(hours: float) -> str:
    return f"{hours:.0f}" if hours <= _WEEK_MINUTES / 60 else "over a week"
