"""The hub's loop: one conversation for each door that a carrier can reach, and their timers.

Carriers call `heard` and `lost` from any thread. Everything else happens in the thread that calls `run`.
"""

import queue
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from filelock import FileLock, Timeout

from tapgate import messages
from tapgate_tools import shell
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.conversation import Answer, Conversation
from tapgate_tools.hub.watch import Watch
from tapgate_tools.site import Site, links, orders, presence
from tapgate_tools.site.events import Logged
from tapgate_tools.site.orders import Orders
from tapgate_tools.site.presence import DoorState

POLL_S = 0.05
RETRY_S = 3.0
_LONGEST_RETRY_S = 20.0
HEARTBEAT_S = 10.0
MAX_MISSES = 4
_FORGET_EVERY_S = 3600.0
_LOCK_NAME = ".tapgate.hub"
_MAX_QUEUED = 10_000  # a flood must not fill the memory; whatever is dropped is asked for again
_ORDER_STATES = {messages.DONE: orders.OPENED, messages.PASSED_OVER: orders.WAITING}


class Carrier(Protocol):
    def send(self, address: bytes, message: bytes) -> None:
        """Must not block or raise. The message may be lost."""


class Listener:
    """Told in the hub's thread, once what it is told has been stored."""

    def site_changed(self, site: Site) -> None:
        """Also once at the start."""

    def door_changed(self, door: str, state: DoorState | None) -> None:
        """None: the door is away."""

    def event(self, event: Logged) -> None:
        pass


@dataclass
class _Peer:
    carrier: Carrier
    talk: Conversation
    due: float = 0.0  # of the next retry or heartbeat
    asked_at: float = 0.0  # retries aside
    patience_s: float = RETRY_S
    is_waiting: bool = False
    has_news: bool = False
    misses: int = 0
    order: int | None = None  # that was sent, and has had no answer
    trouble: str | None = None  # that was last reported


class Hub:
    def __init__(
        self,
        site: Site,
        say: Callable[[str], None],
        warn: Callable[[str], None],
        now: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.listeners: list[Listener] = []
        self.online: dict[str, DoorState] = {}
        self.stopping = threading.Event()
        self.say, self.warn = say, warn
        self._now, self._monotonic = now, monotonic
        self._watch = Watch(site, warn)
        self._orders = Orders(site.db)
        self._waiting_orders: dict[str, int] = {}
        self._heard: queue.Queue[tuple[Carrier | None, bytes, bytes]] = queue.Queue(_MAX_QUEUED)
        self._peers: dict[bytes, _Peer] = {}
        self._strangers: set[bytes] = set()
        self._after_commit: list[Callable[[], None]] = []
        self._published: tuple[dict[str, DoorState], float] | None = None

    @property
    def site(self) -> Site:
        return self._watch.site

    def heard(self, carrier: Carrier, address: bytes, message: bytes = b"") -> None:
        """With no message: the door is there, or has news."""
        with suppress(queue.Full):
            self._heard.put_nowait((carrier, address, message[: messages.MAX_MESSAGE + 1]))

    def lost(self, address: bytes) -> None:
        with suppress(queue.Full):
            self._heard.put_nowait((None, address, b""))

    def is_waiting(self) -> bool:
        """For an answer from any door."""
        return any(peer.is_waiting for peer in self._peers.values())

    def run(self) -> None:
        """Until `stopping` is set."""
        forget_at = self._monotonic()
        try:
            while not self.stopping.is_set():
                self.step(POLL_S)
                if self._monotonic() >= forget_at:
                    forget_at = self._monotonic() + _FORGET_EVERY_S
                    with suppress(sqlite3.OperationalError):  # busy; the next time will do
                        self.site.forget_what_is_due()
        finally:
            presence.remove(self.site.folder)

    def step(self, wait_s: float = 0.0) -> None:
        """All that has come in is stored in one transaction, and only then is anything sent."""
        heard = list(self._take_heard(wait_s))
        is_due = any(peer.due <= self._monotonic() for peer in self._peers.values())
        if heard or is_due or self._watch.has_changed():
            try:
                with self.site.transaction():
                    self._work(heard)
            except sqlite3.OperationalError as error:  # a long import, or a full disk
                self.warn(f"The site's database is not available ({error}); trying again.")
                self._after_commit.clear()
                self._watch.forget()
                for peer in self._peers.values():
                    peer.talk.report, peer.due = None, self._monotonic() + RETRY_S
            tasks, self._after_commit = self._after_commit, []
            for task in tasks:
                task()
        self._publish()

    def _take_heard(self, wait_s: float) -> Iterator[tuple[Carrier | None, bytes, bytes]]:
        with suppress(queue.Empty):
            yield self._heard.get(timeout=wait_s)
            for _ in range(self._heard.qsize()):
                yield self._heard.get_nowait()

    def _work(self, heard: list[tuple[Carrier | None, bytes, bytes]]) -> None:
        site_changed = self._watch.has_changed()
        if site_changed:
            self._follow_site()
        self._waiting_orders = self._orders.waiting()
        for carrier, address, message in heard:
            with self._guarded(address):
                if carrier:
                    self._hear(carrier, address, message)
                else:
                    self._drop(address)
        for address, peer in list(self._peers.items()):
            with self._guarded(address):
                if peer.due <= self._monotonic():
                    self._ask_again(peer)
                elif site_changed and not peer.is_waiting:
                    self._go_on(peer, just_answered=False)

    @contextmanager
    def _guarded(self, address: bytes) -> Iterator[None]:
        """One door whose data cannot be made must not hold up the others."""
        try:
            yield
        except ToolError as error:
            if peer := self._peers.get(address):
                peer.due = self._monotonic() + HEARTBEAT_S
                self._report_trouble(peer, str(error))

    def _follow_site(self) -> None:
        self._watch.refresh()
        self._strangers.clear()
        for address, peer in list(self._peers.items()):
            door = peer.talk.door
            if self._watch.doors.get(address) != door or not links.claimed(
                self.site, door, peer.talk.link.header
            ):
                self._drop(address)
        self._tell(lambda listener: listener.site_changed(self.site))

    def _hear(self, carrier: Carrier, address: bytes, message: bytes) -> None:
        door, peer = self._watch.doors.get(address), self._peers.get(address)
        if door is None:
            return
        if peer and len(message) > messages.LINK_SIZE:
            if answer := peer.talk.take(self.site, message, self._watch.wanted(door)):
                self._answered(peer, answer)
            return
        if peer and peer.talk.report and message in (b"", peer.talk.link.header):
            peer.has_news = True
            if not peer.is_waiting:
                peer.carrier = carrier
                self._go_on(peer, just_answered=False)
            return
        # A header alone says which key the board has. That is no proof, so it ends no conversation.
        link = links.claimed(self.site, door, message) if message else links.current(self.site, door)
        if link is None and address not in self._strangers:
            self._strangers.add(address)
            self.warn(
                f"A board for {door} has no valid key; if it is yours, run {shell.command('flash', door)}."
            )
        if link and not (peer and (peer.talk.report or peer.talk.link == link)):
            peer = self._peers[address] = _Peer(carrier, Conversation(door, link, self._now))
            self._send(peer, peer.talk.ask())
        elif peer and link == peer.talk.link and peer.misses >= MAX_MISSES:  # it is back
            peer.carrier, peer.misses = carrier, 0
            self._send(peer, peer.talk.ask())

    def _answered(self, peer: _Peer, answer: Answer) -> None:
        door, state = peer.talk.door, answer.report.state
        peer.misses = 0
        # Asking a slow door again too soon only gives it more to do.
        peer.patience_s = min(max(RETRY_S, 2 * (self._monotonic() - peer.asked_at)), _LONGEST_RETRY_S)
        for warning in answer.warnings:
            self.warn(warning)
        if door not in self.online:
            self.say(f"{door} is online.")
        if answer.kind == messages.UPDATE and answer.report.result == messages.DONE:
            self.say(f"{door} took update {answer.report.number}.")
        if self.online.get(door) != state:
            self.online[door] = state
            self._tell(lambda listener: listener.door_changed(door, state))
        for event in answer.events if self.listeners else ():
            self._tell_of(self.site.events.describe(door, event))
        if peer.order is not None and answer.kind == messages.OPEN:
            self._orders.settle(peer.order, _ORDER_STATES.get(answer.report.result, orders.REFUSED))
            self._waiting_orders = self._orders.waiting()
        peer.order = None
        self._go_on(peer, just_answered=True)

    def _go_on(self, peer: _Peer, just_answered: bool) -> None:
        talk = peer.talk
        if talk.door in self._waiting_orders and just_answered:
            peer.order = self._waiting_orders.pop(talk.door)
            self._orders.settle(peer.order, orders.SENT)  # never sent twice, unless the door passed it over
            request: bytes | None = talk.order_to_open()
        elif talk.door in self._waiting_orders:
            request = talk.ask()
        else:
            request = talk.next_request(self.site, self._watch.wanted(talk.door), just_answered)
            self._report_trouble(peer, talk.trouble)
        if request or peer.has_news:
            self._send(peer, request or talk.ask())
        elif just_answered:
            peer.is_waiting, peer.due = False, self._monotonic() + HEARTBEAT_S

    def _ask_again(self, peer: _Peer) -> None:
        peer.misses += peer.is_waiting
        if peer.misses == MAX_MISSES:
            self._set_away(peer.talk.door)
            peer.talk.report = None
        self._send(peer, peer.talk.ask())
        if peer.misses >= MAX_MISSES:  # its carrier still thinks that it is there
            peer.due = self._monotonic() + HEARTBEAT_S

    def _send(self, peer: _Peer, request: bytes) -> None:
        if not peer.misses:
            peer.asked_at = self._monotonic()
        peer.is_waiting, peer.has_news, peer.due = True, False, self._monotonic() + peer.patience_s
        self._after_commit.append(lambda: peer.carrier.send(peer.talk.link.address, request))

    def _drop(self, address: bytes) -> None:
        if peer := self._peers.pop(address, None):
            self._set_away(peer.talk.door)

    def _set_away(self, door: str) -> None:
        if order := self._waiting_orders.pop(door, None):
            self._orders.settle(order, orders.DROPPED)
        if self.online.pop(door, None):
            self.say(f"{door} is away.")
            self._tell(lambda listener: listener.door_changed(door, None))

    def _report_trouble(self, peer: _Peer, trouble: str | None) -> None:
        if trouble and trouble != peer.trouble:
            self.warn(trouble)
        peer.trouble = trouble

    def _tell_of(self, event: Logged) -> None:
        self._tell(lambda listener: listener.event(event))

    def _tell(self, news: Callable[[Listener], None]) -> None:
        def tell_all() -> None:
            for listener in self.listeners:
                news(listener)

        self._after_commit.append(tell_all)

    def _publish(self) -> None:
        doors, when = self._published or (None, 0.0)
        if doors != self.online or self._monotonic() - when > presence.REFRESH_S:
            self._published = dict(self.online), self._monotonic()
            presence.write(self.site.folder, self.online)


@contextmanager
def opened(folder: Path, say: Callable[[str], None], warn: Callable[[str], None]) -> Iterator[Hub]:
    """The site's one hub."""
    with Site.open(folder, lock=False) as site:
        lock = FileLock(site.folder / _LOCK_NAME)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise ToolError(
                "A `tapgate serve` is already running for this site; stop that one first."
            ) from None
        try:
            yield Hub(site, say, warn)
        finally:
            lock.release()
