"""Many doors on one Mosquitto. Each is the real firmware on CPython, and they all share one process."""

import resource
import select
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from bench.table import Table, at_most, spread
from bench.unix_door import list_cards
from host_tests.network.brokers import OtherBroker
from host_tests.network.rig import Serve
from tapgate.online import Online
from tapgate.uplink import Uplink
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.sim.cabled_board import CabledBoard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site, door_data, presence

SIZES = (50, 500)
_LISTED = 1000
_REVOCATIONS = 5
_EVENTS_IN_A_BURST = 40  # at each door; more than one report holds
_BUDGET_S, _BUDGET_GROWTH = 5, 12
_PATIENCE_S = 180
_IDLE_STEP_S = 0.1
_TURNS_AFTER_WORK = 3
_RADIO = SimpleNamespace(isconnected=lambda: True, disconnect=lambda: None)


class _Socket(socket.socket):
    """With MicroPython's methods."""

    def connect(self, address: object) -> None:
        self.connect_ex(address)

    def readinto(self, buffer: memoryview, most: int) -> int | None:
        with suppress(BlockingIOError):
            return self.recv_into(buffer[:most])
        return None

    def write(self, data: bytes) -> int | None:
        with suppress(BlockingIOError):
            return self.send(data)
        return None


class _Door(CabledBoard):
    """Its reader is not polled, which would take all of the PC's time."""

    def __init__(self, folder: Path, site: Site, name: str, lists: door_data.Lists) -> None:
        super().__init__(folder, SimModule())
        data = door_data.build(site, name, lists=lists)
        self.write_files(files_for_blank_board(site, data, {}))
        self.power_up()
        sockets = SimpleNamespace(getaddrinfo=socket.getaddrinfo, socket=_Socket)
        self.uplink = Uplink(data.settings["network"], _RADIO, sockets)
        self._online = Online(self.uplink, self.controller.inbox)
        self.stepped = time.monotonic()

    def work(self) -> None:
        elapsed_ms, self.stepped = round((time.monotonic() - self.stepped) * 1000), time.monotonic()
        self.controller.clock.advance(elapsed_ms)
        quiet_turns = 0
        while quiet_turns < _TURNS_AFTER_WORK:
            busy = self.controller.inbox.step(elapsed_ms) | self._online.step(elapsed_ms)
            quiet_turns, elapsed_ms = 0 if busy else quiet_turns + 1, 0

    def add_events(self, count: int) -> None:
        for _ in range(count):
            self.controller.recorder.report("exit")
            self.controller.recorder.step(0)


def _run(doors: list[_Door], until: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not until():
        if time.monotonic() > deadline:
            raise RuntimeError("the doors and the hub are stuck")
        waiting, connected = select.poll(), {}
        for door in doors:
            if door.uplink.client.socket:
                connected[door.uplink.client.socket.fileno()] = door
                waiting.register(door.uplink.client.socket, select.POLLIN)
        ready = {connected[number] for number, _ in waiting.poll(10)}
        for door in doors:
            if door in ready or time.monotonic() - door.stepped > _IDLE_STEP_S:
                door.work()


class _Figures(NamedTuple):
    seconds: list[float]
    hub_cpu_ms: float
    hub_megabytes: float
    events: int
    stored: int


def _cpu_ms(process: subprocess.Popen[bytes]) -> float:
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e6


def _peak_megabytes(process: subprocess.Popen[bytes]) -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def _revoke(site: Site, doors: list[_Door], number: int) -> float:
    """The seconds until every door has stored it."""
    before = [door.controller.tap.cards.changes for door in doors]
    site.people.save(replace(site.people.get(f"Listed {number}"), revoked=True))
    began = time.monotonic()
    _run(
        doors,
        lambda: all(
            door.controller.tap.cards.changes != old for door, old in zip(doors, before, strict=True)
        ),
    )
    seconds = time.monotonic() - began
    _run(doors, lambda: not _count(site, "SELECT count(*) - count(DISTINCT door) FROM versions"))
    return seconds


def _count(site: Site, query: str) -> int:
    return int(site.db.execute(query).fetchone()[0])


def _measure(count: int) -> _Figures:
    with ExitStack() as stack:
        root = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(OtherBroker(root))
        Site.create(root / "site")
        site = stack.enter_context(Site.open(root / "site", lock=False))
        text = f'format = 1\ntimezone = "UTC"\n[network]\nwifi = "bench"\nbroker = "{broker.address}"\n'
        table = '[doors.door{}]\nboard = "pico_w"\nallow = {{ everyone = "always" }}\n'
        site.rewrite_config(text + "".join(map(table.format, range(count))))
        list_cards(site, _LISTED)
        lists: door_data.Lists = {}
        doors = [_Door(root / name, site, name, lists) for name in site.config.doors]
        for door in doors:
            stack.callback(door.close)
            stack.callback(door.uplink.client.close)
        hub = stack.enter_context(Serve(site.folder, "--broker", broker.address))
        _run(
            doors,
            lambda: sum(state.clock_set for state in (presence.read(site.folder) or {}).values()) == count,
        )

        cpu_ms = _cpu_ms(hub.process)
        seconds = [_revoke(site, doors, number) for number in range(_REVOCATIONS)]
        cpu_ms, megabytes = (_cpu_ms(hub.process) - cpu_ms) / _REVOCATIONS, _peak_megabytes(hub.process)

        def stored() -> int:
            return _count(site, "SELECT count(*) FROM events WHERE event = 'exit'")

        events = 0
        for victim in hub, broker:
            for door in doors:
                door.add_events(_EVENTS_IN_A_BURST)
            before, events = events, events + count * _EVENTS_IN_A_BURST
            _run(doors, lambda before=before: stored() > before)
            victim.kill()
            if stored() == events:
                raise RuntimeError("every event had arrived before the kill, which then proves nothing")
            victim.start()
            with suppress(RuntimeError):  # the table shows what is missing
                _run(doors, lambda events=events: stored() >= events)
        return _Figures(seconds, cpu_ms, megabytes, events, stored())


def measure(sizes: tuple[int, int] = SIZES) -> Table:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    few, many = both = [_measure(count) for count in sizes]
    growth = many.hub_cpu_ms / few.hub_cpu_ms
    lost = [figures.events - figures.stored for figures in both]
    return Table(
        ["", *(f"{count} doors" for count in sizes), "Budget"],
        [
            [
                "From a revocation until every door has it, s",
                *(spread(figures.seconds, 2) for figures in both),
                at_most(_BUDGET_S, max(many.seconds), "s"),
            ],
            [
                "The hub's CPU time for it, ms",
                *(f"{figures.hub_cpu_ms:,.0f}" for figures in both),
                at_most(_BUDGET_GROWTH, growth, "times as much"),
            ],
            ["The hub's peak memory, MB", *(f"{figures.hub_megabytes:.0f}" for figures in both), ""],
            [
                "Events lost, with the hub and the broker each killed in mid-flow",
                *(f"{missing} of {figures.events:,}" for missing, figures in zip(lost, both, strict=True)),
                at_most(0, max(map(abs, lost))),
            ],
        ],
    )
