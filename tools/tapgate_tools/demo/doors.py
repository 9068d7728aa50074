"""The demo's doors: on real MicroPython where this PC has one, and otherwise on CPython."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from tapgate.journal_format import Event
from tapgate_tools.actions import sync
from tapgate_tools.board.follow import events_in
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.demo.cable import plug_in
from tapgate_tools.demo.unix_board import UnixBoard
from tapgate_tools.hub import once
from tapgate_tools.hub.cable import Line
from tapgate_tools.sim.cabled_board import CabledBoard
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site, door_data

_SETTLE_MS, _HOLD_MS, _RELOCK_MS = 400, 300, 3200
_TAP_SECONDS = 5
_ANSWERS = ("granted", "denied", "courier")
_GREET_S = 2.0


@dataclass
class Stage:
    """What the doors share. The story's time runs ahead of the PC's, and a sync must not set it back."""

    site: Site
    stack: ExitStack
    seconds: float = field(default_factory=time.time)


class DemoDoor(ABC):
    def __init__(self, stage: Stage, name: str) -> None:
        self.stage = stage
        self.site = stage.site
        self.name = name
        self.module = SimModule()

    def tap(self, card: Card, hold_ms: int = _HOLD_MS) -> tuple[bool, Event]:
        """Whether the lock's pin moved, and what the door recorded."""
        releases, seen = self._releases(), len(self._events())
        self._run(_SETTLE_MS)
        self.module.present(card)
        self._run(hold_ms)
        self.module.present(None)
        self._run(_RELOCK_MS)
        self.stage.seconds += _TAP_SECONDS + hold_ms // 1000
        (answer,) = (event for event in self._events()[seen:] if event.name in _ANSWERS)
        return self._releases() > releases, answer

    def has_restarted(self) -> bool:
        return sum(event.name == "started" for event in self._events()) > 1

    @abstractmethod
    def visit(self, with_firmware: bool) -> None:
        """`tapgate flash` or `tapgate sync`."""

    @abstractmethod
    def _run(self, ms: int) -> None: ...

    @abstractmethod
    def _releases(self) -> int: ...

    @abstractmethod
    def _events(self) -> list[Event]: ...


class MicroPythonDoor(DemoDoor):
    def __init__(self, stage: Stage, name: str, micropython: Sequence[str]) -> None:
        super().__init__(stage, name)
        self._board = stage.stack.enter_context(UnixBoard(micropython, self.module))

    def visit(self, with_firmware: bool) -> None:
        connect = partial(plug_in, self._board)
        sync.sync(self.site, self.name, connect, None, with_firmware, now=lambda: self.stage.seconds)

    def _run(self, ms: int) -> None:
        self._board.run(ms)

    def _releases(self) -> int:
        lock = self.site.door(self.name).wiring["lock"]
        return sum(edge == (lock, 1) for edge in self._board.edges)

    def _events(self) -> list[Event]:
        return events_in(bytes(self._board.output))


class CPythonDoor(DemoDoor):
    def __init__(self, stage: Stage, name: str) -> None:
        super().__init__(stage, name)
        self._board = CabledBoard(self.site.folder / f"board-{name}", self.module)
        stage.stack.callback(self._board.close)

    def visit(self, with_firmware: bool) -> None:
        data, board = door_data.build(self.site, self.name), self._board
        if with_firmware:
            board.write_files(files_for_blank_board(self.site, data, {}))
            board.set_clock(datetime.fromtimestamp(self.stage.seconds, UTC))
            board.power_up()
        elif header := once.greet(Line(board.serial), _GREET_S):
            sync.while_running(self.site, data, board.serial, header, [], now=lambda: self.stage.seconds)

    def _run(self, ms: int) -> None:
        self._board.run(ms)

    def _releases(self) -> int:
        return sum(edge[1:] == ("lock", 1) for edge in self._board.edges)

    def _events(self) -> list[Event]:
        return self._board.events
