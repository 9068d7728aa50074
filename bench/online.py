"""The emulated Pico W with `tapgate serve`, through a Mosquitto that tapgate did not start."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bench import sites
from bench.pico import LOCK_PIN
from bench.pico_w import GATEWAY, WIFI, PicoW
from bench.sites import CLASSIC, DESFIRE, NTAG
from bench.table import Table, at_most, spread
from bench.watched_pico import Sample
from host_tests.network.brokers import Onlooker, OtherBroker
from host_tests.network.rig import Serve
from tapgate_tools.board.compiler import firmware_files
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.site import Site, door_data, network, presence, status

LISTED = 6700
CLASSIC_RATIO, PASSAGE_RATIO = 1.10, 1.25
IDLE_GAP_MS, BUSY_GAP_MS = 20, 50
HEAP_BYTES = 116 * 1024
_PATIENCE_S = 30
_BUTTON_PIN = 14
_SETTINGS = f"""
format = 1
timezone = "Europe/Oslo"
uid_lists = true
carry_blocks = true
holidays = ["01-01", "05-01", "12-24", "12-25"]

[schedules]
open = ["daily, holiday"]

[network]
wifi = "{WIFI}"
broker = "{GATEWAY}:{{port}}"

[doors.main]
board = "pico_w"
allow = {{{{ everyone = "open" }}}}
remote_open = true
"""
DOOR = "release_seconds = 0.1"
EVERYTHING = 'kind = "turnstile"\nfare = 150\npulse_ms = 100\nwindow_seconds = 1\nkeypad = "wiegand"'


class OnlinePico(PicoW):
    site: Site
    cards: dict[str, list[Any]]
    broker: OtherBroker
    onlooker: Onlooker
    hub: Serve

    def until(self, condition: Callable[[], object]) -> None:
        """The condition is looked at every 20 emulated ms, since it may be slow."""
        for _ in range(_PATIENCE_S * 50):
            if condition():
                return
            self.run_beside_pc(0.02, lambda: False)
        raise RuntimeError(
            f"the board said {bytes(self.console.output[-500:])!r}, and the hub {self.hub.said!r}"
        )

    def has_time(self) -> bool:
        return any(state.clock_set for state in (presence.read(self.site.folder) or {}).values())

    def longest_gap_ms(self, during: Callable[[], object]) -> float:
        self.requests.clear()
        during()
        return max(later.ns - earlier.ns for earlier, later in pairwise(self._polls())) / 1e6

    def revoke(self, name: str) -> None:
        self.site.people.save(replace(self.site.people.get(name), revoked=True))
        self.until(lambda: not status.doors_behind(self.site))

    def leave_while_the_radio_starts(self) -> float:
        """The ms from a press of the exit button to the release."""
        self.wait(lambda: self.is_high(self.RADIO_POWER_PIN))
        self.run(0.2)
        pressed = self.now_ns
        self.ground(_BUTTON_PIN, True)
        self.wait(lambda: self.is_high(LOCK_PIN))
        self.ground(_BUTTON_PIN, False)
        return (self.now_ns - pressed) / 1e6


@contextmanager
def powered_up(door: str = DOOR) -> Iterator[OnlinePico]:
    with ExitStack() as stack:
        broker = stack.enter_context(OtherBroker(Path(stack.enter_context(TemporaryDirectory()))))
        site, cards = stack.enter_context(sites.make(LISTED, (CLASSIC, NTAG, DESFIRE), door == EVERYTHING))
        site.rewrite_config(_SETTINGS.format(port=broker.port) + door)
        network.set_password(site, network.WIFI, "any password")
        files = files_for_blank_board(site, door_data.build(site, "main"), firmware_files("armv6m"))
        files |= sites.full_tables(files)
        pico = stack.enter_context(OnlinePico(files))
        pico.site, pico.cards, pico.broker = site, cards, broker
        pico.onlooker = stack.enter_context(Onlooker(broker.port))
        pico.hub = stack.enter_context(Serve(site.folder, "--broker", broker.address))
        yield pico


class _Run(NamedTuple):
    online: list[Sample]
    update_gap_ms: float
    idle_gaps_ms: list[float]
    idle_bytes: list[int]
    without_broker: list[Sample]
    dead_gap_ms: float
    live_heap: int


def _run(door: str) -> _Run:
    print("Starting a Pico W's radio, which takes a minute or more", file=sys.stderr)
    with powered_up(door) as pico:
        pico.until(pico.has_time)
        online = [pico.sample(card) for card in pico.cards[CLASSIC]]
        others = [
            pico.sample(pico.cards[kind][0]) for kind in (NTAG, DESFIRE) if door == DOOR or kind == DESFIRE
        ]
        update_gap_ms = pico.longest_gap_ms(lambda: pico.revoke("Listed 0"))
        pico.hub.kill()  # its heartbeat keeps the PC's time, which is far faster
        pico.run(0.3)
        idle = pico.idle(1)
        pico.broker.kill()
        without_broker = [pico.sample(card) for card in pico.cards[CLASSIC]]
        dead_gap_ms = pico.longest_gap_ms(lambda: pico.run(2))
        live_heap = max(sample.live_heap for sample in online + others + without_broker)
    return _Run(online, update_gap_ms, *idle, without_broker, dead_gap_ms, live_heap)


def measure() -> Table:
    every = _run(DOOR), _run(EVERYTHING)

    def taps(name: str, samples: list[list[Sample]]) -> list[str]:
        ratios = [[sample.ms / sample.wire_ms for sample in some] for some in samples]
        verdicts = at_most(CLASSIC_RATIO, max(ratios[0])), at_most(PASSAGE_RATIO, max(ratios[1]))
        return [name, *(spread(some, 3) for some in ratios), "; ".join(verdicts)]

    def row(name: str, values: list[list[float]], digits: int, budget: float) -> list[str]:
        return [name, *(spread(some, digits) for some in values), at_most(budget, max(map(max, values)))]

    return Table(
        ("Figure", "Door", "Turnstile with a keypad", "Budget"),
        [
            taps("Classic tap over its wire time, online", [run.online for run in every]),
            taps("The same with the broker gone", [run.without_broker for run in every]),
            row("Gap between polls, idle, ms", [run.idle_gaps_ms for run in every], 1, IDLE_GAP_MS),
            row("Longest gap during an update, ms", [[run.update_gap_ms] for run in every], 0, BUSY_GAP_MS),
            row("Longest gap with the broker gone, ms", [[run.dead_gap_ms] for run in every], 0, BUSY_GAP_MS),
            row("Bytes allocated per poll", [run.idle_bytes for run in every], 0, 0),
            row("Live heap with full tables, bytes", [[run.live_heap] for run in every], 0, HEAP_BYTES),
        ],
    )
