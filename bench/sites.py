"""The sites that are measured: a real time zone, a schedule in force, and a list of a given length."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import count
from types import SimpleNamespace
from typing import Any

from bench.unix_door import enrol, list_cards, new_site
from m102 import kinds
from tapgate.memory import Memory
from tapgate_tools.board import release
from tapgate_tools.board.compiler import firmware_files
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.tag import Tag
from tapgate_tools.site import Site, door_data, money
from tapgate_tools.site.people import Person

FULL_LIST = 20_000
# A Monday, inside the schedule. The minute ends while the door is idle, so that is measured too.
CLOCK = datetime(2027, 3, 1, 11, 0, 59, tzinfo=UTC)
CLASSIC, LONG_UID, WITH_ENTRY = "Classic", "Classic, 7-byte UID", "Classic, 7-byte UID, rights changed"
LISTED, NTAG, DESFIRE = "Listed card", "NTAG", "DESFire"

_RELEASE_MS = 20  # shorter than a site may set, since emulated time is dear
_CARDS_OF_A_KIND = 4  # more than a door remembers as still on its reader, so they can take turns
_SETTINGS = """
format = 1
timezone = "Europe/Oslo"
uid_lists = true
carry_blocks = true
holidays = ["01-01", "05-01", "12-24", "12-25"]

[schedules]
office = ["mon-fri 08:00-18:00", "sat, holiday 10:00-14:00"]

[doors.door]
board = "pico"
allow = { everyone = "office" }

[doors.turnstile]
board = "pico"
kind = "turnstile"
allow = { everyone = "office" }
fare = 150
"""


@contextmanager
def make(
    entries: int, wanted: tuple[str, ...] = (), with_money: bool = False
) -> Iterator[tuple[Site, dict[str, list[Any]]]]:
    """A site whose "door" and "turnstile" have a list of this length, and cards that pass, by kind."""
    numbers = count(1)
    with new_site() as site:
        site.rewrite_config(_SETTINGS)
        cards = {kind: list(_issue(site, kind, numbers, with_money)) for kind in wanted}
        list_cards(site, entries - _CARDS_OF_A_KIND * len({LISTED, WITH_ENTRY} & set(wanted)))
        yield site, cards


def board_files(site: Site, door: str, architecture: str = "armv6m") -> dict[str, bytes]:
    data = door_data.build(site, door)
    data.settings.update(release_ms=_RELEASE_MS, pulse_ms=_RELEASE_MS)
    return files_for_blank_board(site, data, firmware_files(architecture))


def full_tables(files: dict[str, bytes]) -> dict[str, bytes]:
    """The files of a door that has learned as many NTAG counters, replacements and owed fares as it can."""
    current = release.decode(files[release.CURRENT])
    assert current
    strangers = range(500_000, 500_500)
    saved: dict[str, bytes] = {}
    storage: Any = SimpleNamespace(names=lambda folder: [], write=saved.__setitem__)
    for name, tag, values in (
        ("counters", "", {holder << 8 | 1: 7 for holder in strangers}),
        ("issues", current.manifest["cards"], dict.fromkeys(strangers[:256], 2)),
        ("tickets", "", dict.fromkeys(range(56), 0) | {0x10000: 56, 0x10001: 1}),
    ):
        memory = Memory(storage, name, tag)
        memory.values = values
        memory.save()
    return saved


def _issue(site: Site, kind: str, numbers: Iterator[int], with_money: bool) -> Iterator[Any]:
    for _ in range(_CARDS_OF_A_KIND):
        number = next(numbers)
        name, card = f"Member {number}", _blank(kind, number)
        if kind == LISTED:
            site.people.save(Person(name, uid=card.uid))
        else:
            enrol(site, name, card)
        if kind == WITH_ENTRY:
            site.people.save(replace(site.people.get(name), valid_until=date(2090, 1, 1)))
        if with_money and kind != NTAG:  # which has no purse
            money.credit(site, *at_desk(card), 10_000)
        yield card


def _blank(kind: str, number: int) -> Any:
    scattered = (number * 0x9E3779B97F4B % 2**48).to_bytes(6)
    uid = b"\x5a" + scattered[:3] if kind in (CLASSIC, LISTED) else b"\x04" + scattered
    if kind == NTAG:
        return Tag(uid, kinds.NTAG215)
    return DesfireCard(uid) if kind == DESFIRE else ClassicCard(uid)
