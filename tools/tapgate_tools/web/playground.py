"""Simulated doors on a hub's cables, a simulated desk reader, and cards to carry between them."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Lock, Thread

from tapgate_tools.actions import rehearsal
from tapgate_tools.desk.reader import DeskReader
from tapgate_tools.desk.simulated import reader_on
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.cable import carrying
from tapgate_tools.hub.hub import opened
from tapgate_tools.sim.cabled_board import CabledBoard
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site

_TAP_MS = 400
_WAIT_S = 30.0


class _Door:
    """The board runs in its cable's thread, while that reads. So that is where a tap has to happen."""

    def __init__(self, board: CabledBoard) -> None:
        self.board = board
        self.taps: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._read = board.serial.read
        board.serial.read = self._tap_and_read  # type: ignore[method-assign]

    def _tap_and_read(self, count: int) -> bytes:
        while not self.taps.empty():
            self.taps.get()()
        return self._read(count)

    def tap(self, card: ClassicCard, keys: str) -> None:
        done = Event()

        def hold() -> None:
            self.board.modules[0].present(card)
            self.board.run(_TAP_MS)
            self.board.modules[0].present(None)
            if keys:
                self.board.type_keys(keys)
            done.set()

        self.taps.put(hold)
        if not done.wait(_WAIT_S):
            raise ToolError("The simulated door has stopped; start the demo again.")


class Playground:
    def __init__(self, cards: list[ClassicCard]) -> None:
        self._cards = {card.uid.hex().upper(): card for card in cards}
        self._desk = SimModule()
        self._doors: dict[str, _Door] = {}
        self._in_hand = Lock()

    def wallet(self, site: Site) -> dict[str, str]:
        """A label for each card, by its UID."""

        def label(uid: str) -> str:
            records = site.cards.with_uid(bytes.fromhex(uid))
            person = site.people.by_holder(records[-1].holder) if records else None
            return f"{person.name if person else 'Spare card'} ({uid})"

        return {uid: label(uid) for uid in self._cards}

    def open_reader(self) -> DeskReader:
        return reader_on(self._desk)

    def lay_on_desk(self, uid: str) -> None:
        self._desk.present(self._cards.get(uid))

    def tap(self, uid: str, door: str, pin: str) -> None:
        if uid not in self._cards or door not in self._doors:
            raise ToolError("The demo has no such card or door.")
        if not re.fullmatch("[0-9]{0,8}", pin):
            raise ToolError("A keypad has only digits; type up to eight.")
        with self._in_hand:
            self._desk.present(None)
            has_keypad = "d0" in self._doors[door].board.wiring
            self._doors[door].tap(self._cards[uid], f"{pin}#" if pin and has_keypad else "")

    @contextmanager
    def running(self, folder: Path, warn: Callable[[str], None]) -> Iterator[None]:
        """Powers the doors up, and runs their hub in a thread."""
        with Site.read(folder) as site:
            for name in site.config.doors:
                self._doors[name] = _Door(rehearsal.power_up(site, name, in_real_time=True))
        stopping = Event()
        thread = Thread(target=self._run_hub, args=(folder, warn, stopping), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join(_WAIT_S)

    def _run_hub(self, folder: Path, warn: Callable[[str], None], stopping: Event) -> None:
        with opened(folder, lambda sentence: None, warn) as hub, ExitStack() as cables:
            hub.stopping = stopping
            for name, door in self._doors.items():
                cables.enter_context(carrying(hub, name, partial(getattr, door, "board")))
            hub.run()
