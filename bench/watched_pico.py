"""An emulated Pico, watched from outside: what it asks its module, its heap and its flash."""

from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from bench.heap import Heap
from bench.littlefs import file_system
from bench.pico import LOCK_PIN, Pico
from tapgate_tools.sim.module import SimModule

_POLL = 0x46
_POLLS_TO_SETTLE = 2
_PATIENCE_S = 10


class Request(NamedTuple):
    """As things stood when its last byte had reached the module."""

    ns: float
    command: int
    air_us: int
    in_use: int
    since_collection: int


class Sample(NamedTuple):
    """One tap, and what followed it."""

    ms: float
    wire_ms: float
    wire_bytes: int
    air_ms: float
    allocated: int
    collected: bool
    wrote_flash: bool
    silences: list[tuple[int, float]]  # each command, and the ms between its reply and what came next
    pause_ms: float  # the longest wait for a poll once the lock had moved
    live_heap: int
    tidied: bool  # a collection and a flash write were seen afterwards


class Idle(NamedTuple):
    gaps_ms: list[float]
    allocated: list[int]  # by each poll


class _WatchedModule(SimModule):
    pico: "WatchedPico"

    def feed(self, byte: int, baud: int | None = None) -> bytes | None:
        reply = super().feed(byte, baud)
        if reply:
            self.pico.note(self.log[-1][0], self.air_us)
        return reply


class WatchedPico(Pico):
    def __init__(self, files: Mapping[str, bytes], key4: bool = True) -> None:
        module = _WatchedModule(address=0xFFFF, baud=19200, key4=key4)
        module.pico = self
        super().__init__(module, file_system(files, self.BLOCKS))
        self.requests: list[Request] = []
        self._mcu.gpio[LOCK_PIN].add_listener(self._lock_moved)
        self._at_release = (0, 0, b"")
        self.live_heap = 0
        self.wait(lambda: self._mcu.rtc.ctrl)  # MicroPython starts the RTC just before it sets up its heap
        self.run(0.01)
        self.heap = Heap(self._mcu.sram)

    def boot(self, clock: datetime | None = None) -> float:
        """The ms from power-up to the first poll. The RTC holds `clock` until then."""
        rtc = self._mcu.rtc

        def polling() -> bool:
            if clock:
                rtc.baseline, rtc.baseline_nanos = clock, self.now_ns
            return bool(self._polls())

        self.wait(polling)
        self.settle()
        return self._polls()[0].ns / 1e6

    def note(self, command: int, air_us: int) -> None:
        self.requests.append(
            Request(self.now_ns, command, air_us, self.heap.in_use, self.heap.since_collection)
        )

    def wait(self, until: Callable[[], object]) -> None:
        if not self.run(_PATIENCE_S, until):
            raise RuntimeError(f"the board is stuck, after printing {bytes(self.console.output[-500:])!r}")

    def _polls(self) -> list[Request]:
        return [request for request in self.requests if request.command == _POLL]

    def settle(self) -> None:
        """Let a few polls pass. The heap is smallest between them, when it holds no call's frame."""
        wanted = len(self._polls()) + _POLLS_TO_SETTLE
        self.live_heap = self.heap.in_use

        def settled() -> bool:
            self.live_heap = min(self.live_heap, self.heap.in_use)
            return len(self._polls()) >= wanted

        self.wait(settled)

    def _lock_moved(self, new: object, old: object) -> None:
        if self.is_high(LOCK_PIN):
            self._at_release = (self.heap.in_use, self.heap.since_collection, self.snapshot())

    def idle(self, seconds: float) -> Idle:
        self.requests.clear()
        self.run(seconds)
        pairs = list(pairwise(self._polls()))
        if any(b.since_collection < a.since_collection for a, b in pairs):
            raise RuntimeError("the idle door collected garbage, which would hide what it allocates")
        return Idle([(b.ns - a.ns) / 1e6 for a, b in pairs], [b.in_use - a.in_use for a, b in pairs])

    def sample(self, card: Any) -> Sample:
        """Tap a card that must get in, then run until the door has locked and is polling again."""
        self.requests.clear()
        flash = self.snapshot()
        tap = self.tap(card)
        if tap is None:
            raise RuntimeError(f"{card.uid.hex()} was refused: {bytes(self.console.output[-200:])!r}")
        end = self.rises[LOCK_PIN][-1]
        start = end - tap.ms * 1e6
        inside = [request for request in self.requests if start - 1 <= request.ns <= end]
        in_use, since_collection, flash_at_release = self._at_release
        counts = [*(request.since_collection for request in inside), since_collection]
        silences = [
            (request.command, self._silence_ms(request.ns, until))
            for request, until in zip(inside, [*(each.ns for each in inside[1:]), end], strict=True)
        ]

        self.wait(lambda: not self.is_high(LOCK_PIN))
        self.settle()
        later = [end, *(poll.ns for poll in self._polls() if poll.ns > end)]
        return Sample(
            *tap,
            air_ms=sum(request.air_us for request in inside) / 1000,
            allocated=in_use - inside[0].in_use,
            collected=counts != sorted(counts),
            wrote_flash=flash_at_release != flash,
            silences=silences,
            pause_ms=max(b - a for a, b in pairwise(later)) / 1e6,
            live_heap=self.live_heap,
            tidied=self.heap.since_collection < since_collection and self.snapshot() != flash_at_release,
        )

    def _silence_ms(self, start: float, end: float) -> float:
        busy = sum(byte.length_ns for byte in self.line.traffic if start < byte.end_ns <= end)
        return (end - start - busy) / 1e6
