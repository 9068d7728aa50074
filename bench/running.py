"""Changes that reach a running door over its cable, on the emulated Pico."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from time import perf_counter
from typing import NamedTuple

from bench import sites
from bench.sites import CLASSIC, FULL_LIST
from bench.table import Table, at_most
from bench.watched_pico import WatchedPico
from tapgate.messages import ADDRESS_SIZE
from tapgate_tools.board.compiler import firmware_files
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.hub.cable import Line
from tapgate_tools.hub.hub import Hub
from tapgate_tools.site import Site, door_data, keys
from tapgate_tools.site.people import Person

_GAP_MS, _REFUSAL_MS, _BYTES = 50, 1000, 1000
_POLL = 0x46
_SMALL_LIST = 20
_QUIET_S = 0.1
_PATIENCE_S = 60


class Step(NamedTuple):
    board_ms: float  # until the door has answered the last request that changed it
    hub_ms: float  # the PC's own time
    sent: int
    gap_ms: float
    live_heap: int


class Cabled:
    """The real hub, on the emulated clock, with the board's console as its port."""

    def __init__(self, site: Site, pico: WatchedPico) -> None:
        self.pico = pico
        self.timeout = 0.0
        self._read_to = len(pico.console.output)
        self._sent = 0
        self._said_ns = 0.0
        self._line = Line(self)
        self._address = b""
        start = sites.CLOCK.timestamp() - pico.now_ns / 1e9
        self.hub = Hub(site, self._say, print, lambda: start + pico.now_ns / 1e9, lambda: pico.now_ns / 1e9)

    @property
    def in_waiting(self) -> int:
        return len(self.pico.console.output) - self._read_to

    def read(self, count: int) -> bytes:
        self.pico.run(0.001, lambda: self.in_waiting)
        data = bytes(self.pico.console.output[self._read_to : self._read_to + count])
        self._read_to += len(data)
        return data

    def write(self, data: bytes) -> None:
        self._sent += len(data)
        self.pico.console.type(data)

    def send(self, address: bytes, message: bytes) -> None:
        self._line.send(message)

    def greet(self) -> None:
        self._line.send(b"")

    def _say(self, sentence: str) -> None:
        self._said_ns = self.pico.now_ns

    def measure(self, change: Callable[[], object]) -> Step:
        """Make the change, and run until the hub has nothing more to say."""
        pico, hub_s = self.pico, 0.0
        pico.requests.clear()
        self._sent, began = 0, pico.now_ns
        change()
        active, message = began, b""
        while pico.now_ns - active < _QUIET_S * 1e9 or self.hub.is_waiting():
            if pico.now_ns - began > _PATIENCE_S * 1e9:
                raise RuntimeError(f"the door is stuck, after {bytes(pico.console.output[-500:])!r}")
            if message is not None:
                self._address = message[:ADDRESS_SIZE] or self._address
                self.hub.heard(self, self._address, message)
                before = perf_counter()
                self.hub.step()
                hub_s, active = hub_s + perf_counter() - before, pico.now_ns
            message = self._line.receive()
        polls = [request.ns for request in pico.requests if request.command == _POLL]
        gap_ms = max(b - a for a, b in pairwise(polls)) / 1e6
        pico.settle()
        return Step((self._said_ns - began) / 1e6, hub_s * 1000, self._sent, gap_ms, pico.live_heap)


def _run(entries: int, changes: Callable[[Site], dict[str, Callable[[], object]]]) -> dict[str, Step]:
    print(f"Running a turnstile with {entries:,} cards in its list beside a hub", file=sys.stderr)
    with sites.make(entries, (CLASSIC,), with_money=True) as (site, cards):
        card = cards[CLASSIC][0]
        files = files_for_blank_board(site, door_data.build(site, "turnstile"), firmware_files("armv6m"))
        with WatchedPico(files) as pico, Site.open(site.folder, lock=False) as hubs_site:
            pico.boot(sites.CLOCK)
            cabled = Cabled(hubs_site, pico)
            steps = {"First contact": cabled.measure(cabled.greet)}
            steps |= {name: cabled.measure(change) for name, change in changes(site).items()}
            if pico.tap(card, seconds=0.1):
                raise RuntimeError("the revoked card got in")
            if site.doors.last_sync("turnstile").digest != door_data.build(site, "turnstile").digest:
                raise RuntimeError("the door is still behind")
    return steps


def _revoke(site: Site) -> None:
    site.people.save(replace(site.people.get("Member 1"), revoked=True))


@cache
def with_full_list() -> dict[str, Step]:
    return _run(FULL_LIST, lambda site: {"One revocation": lambda: _revoke(site)})


@cache
def with_small_list() -> dict[str, Step]:
    def changes(site: Site) -> dict[str, Callable[[], object]]:
        def add(numbers: range) -> None:
            site.people.save_all([Person(f"New {n}", uid=(0x5B000000 + n).to_bytes(4)) for n in numbers])

        return {
            "A revocation": lambda: _revoke(site),
            "100 new cards, as changes": lambda: add(range(100)),
            "100 more, as a whole list": lambda: add(range(100, 200)),
            "A schedule": lambda: site.rewrite_config(site.config_text().replace("18:00", "19:00")),
            "New keys": lambda: site.save_generations([keys.fresh(2), *site.generations]),
        }

    return _run(_SMALL_LIST, changes)


def running() -> Table:
    full, small = with_full_list(), with_small_list()
    steps = {f"{name}, {FULL_LIST:,} listed": step for name, step in full.items()}
    steps |= {f"{name}, {_SMALL_LIST} listed": step for name, step in list(small.items())[2:]}
    rows = []
    for name, step in steps.items():
        budgets = [f"Gap {at_most(_GAP_MS, step.gap_ms)}"]
        if "revocation" in name:
            budgets += [f"time {at_most(_REFUSAL_MS, step.board_ms + step.hub_ms)}"]
            budgets += [f"bytes {at_most(_BYTES, step.sent)}"]
        figures = step.hub_ms, step.board_ms, step.sent, step.gap_ms, step.live_heap
        rows.append((name, *(f"{figure:,.0f}" for figure in figures), "; ".join(budgets)))
    headings = "Change", "Hub, ms", "Door, ms", "Bytes sent", "Longest gap, ms", "Live heap", "Budget"
    return Table(headings, rows)
