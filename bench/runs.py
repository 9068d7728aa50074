"""The runs on the emulated Pico. Each is made once, however many tables use it."""

import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bench import sites
from bench.sites import CLASSIC, DESFIRE, FULL_LIST, LISTED, LONG_UID, NTAG, WITH_ENTRY
from bench.watched_pico import Idle, Sample, WatchedPico
from tapgate import layout
from tapgate_tools.board import release
from tapgate_tools.sim.classic import ClassicCard

_IDLE_S = 1.05  # takes in the end of a minute, and the check of the antenna that comes each second


class Run(NamedTuple):
    samples: dict[str, list[Sample]]  # by kind of card
    idle: Idle | None
    boot_ms: float
    live_heap: list[int]


@cache
def baseline(baud: int) -> list[Sample]:
    print(f"Running the baseline at {baud} baud", file=sys.stderr)
    source = (Path(__file__).parent / "on_board/baseline.py").read_bytes()
    with WatchedPico({"main.py": source + b"main(%d)\n" % baud}) as pico:
        pico.boot()
        return [pico.sample(ClassicCard(bytes((0x5A, 0x6B, 0x7C, number)))) for number in range(0x20, 0x23)]


def door(entries: int = FULL_LIST) -> Run:
    kinds: tuple[str, ...] = (CLASSIC, LONG_UID)
    if entries:
        kinds += (WITH_ENTRY, LISTED)
    if entries == FULL_LIST:
        kinds += (NTAG, DESFIRE)
    return _run("door", entries, kinds, rounds=1)


def turnstile() -> Run:
    """A card's first passage follows a credit, and its second another passage."""
    return _run("turnstile", FULL_LIST, (CLASSIC, DESFIRE), rounds=2)


def without_key4(name: str) -> Run:
    kinds = (CLASSIC, LONG_UID) if name == "door" else (CLASSIC,)
    return _run(name, FULL_LIST, kinds, rounds=1, key4=False)


def with_full_tables(name: str) -> Run:
    return _run(name, FULL_LIST, (CLASSIC,), rounds=1, full_tables=True)


def classic_site(name: str) -> Run:
    """Flashed when the site had only Classic cards. Those come first, and then the first of other kinds."""
    kinds = (CLASSIC, NTAG, DESFIRE) if name == "door" else (CLASSIC, DESFIRE)
    return _run(name, FULL_LIST, kinds, rounds=1, only_classic=True)


@cache
def _run(
    name: str,
    entries: int,
    kinds: tuple[str, ...],
    rounds: int,
    key4: bool = True,
    full_tables: bool = False,
    only_classic: bool = False,
) -> Run:
    how = ("" if key4 else ", without key4") + (", with full tables" if full_tables else "")
    how += ", for a Classic site" if only_classic else ""
    print(f"Running a {name} with {entries:,} cards in its list{how}", file=sys.stderr)
    with sites.make(entries, kinds, with_money=name == "turnstile") as (site, cards):
        files = sites.board_files(site, name)
    current = release.decode(files[release.CURRENT])
    assert current
    issued = [layout.CLASSIC] if only_classic else [layout.CLASSIC, layout.DESFIRE, layout.NTAG]
    files[release.CURRENT] = current.expecting(issued).encode()
    if full_tables:
        files |= sites.full_tables(files)
    with WatchedPico(files, key4) as pico:
        boot_ms = pico.boot(sites.CLOCK)
        at_start = pico.live_heap
        idle = pico.idle(_IDLE_S) if entries == FULL_LIST and not how else None
        samples = {kind: [pico.sample(card) for card in cards[kind] * rounds] for kind in kinds}
    every = [sample for some in samples.values() for sample in some]
    if not any(sample.tidied for sample in every):
        raise RuntimeError("no collection and flash write were seen after a tap, so none would be inside one")
    return Run(samples, idle, boot_ms, [at_start, *(sample.live_heap for sample in every)])
