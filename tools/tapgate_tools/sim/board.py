"""The real controller on CPython, with pins, a UART and clocks that live in virtual time."""

import json
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from secrets import token_hex
from types import SimpleNamespace
from typing import Any, BinaryIO

from m102.compat import TICKS_MASK
from tapgate import app, journal_format
from tapgate.controller import Controller
from tapgate.journal_format import Event
from tapgate.storage import Storage

from .bus import Bus
from .keypad import bits_of
from .module import SimModule

_POWER_ON, _WATCHDOG, _SOFT = 1, 3, 5
_UNSET_CLOCK = datetime(2021, 1, 1, tzinfo=UTC)  # where a Pico's starts
_SILENT_STEP_US = 1000
_KEY_GAP_MS = 50
_TRAFFIC_KEPT = 4096


class VirtualBoard:
    """A board with `folder` as its flash and `device` on its UART.

    To look at: `controller`, `levels` (by pin name), `edges` (ms, pin name, level, for the locks),
    `events`, and `traffic` (True for sent, and the bytes). Set `air_time` to have each reply wait for
    its command's time on the air.
    """

    controller: Controller

    def __init__(
        self, folder: Path, device: SimModule | Bus, now: datetime | None = None, ticks_ms: int = 0
    ) -> None:
        self.folder = folder
        self.device = device
        self.storage = _Flash(folder)
        self.now_us = ticks_ms * 1000
        self.levels: dict[str, int] = {}
        self.edges: list[tuple[int, str, int]] = []
        self.events: list[Event] = []
        self.traffic: deque[tuple[bool, bytes]] = deque(maxlen=_TRAFFIC_KEPT)
        self.i2c: Any = None  # what machine.SoftI2C gives
        self.air_time = False
        self.handlers: dict[str, Callable[[object], None] | None] = {}  # of falling edges, by pin name
        self.like_esp32 = False  # which tells a soft reset from a hard one
        self.uart = _Uart(self)
        self.modules = device.modules if isinstance(device, Bus) else [device]
        for module in self.modules:
            module.clock_us = lambda: self.now_us
        self.set_clock(now)

    def install(self, settings: dict[str, Any], wiring: dict[str, Any], cards: bytes) -> None:
        """What a sync does: new site data and a restart that keeps the clock."""
        (self.folder / "journal").mkdir(parents=True, exist_ok=True)
        if not (self.folder / "journal/id").exists():
            (self.folder / "journal/id").write_text(token_hex(16))
        if self.edges:  # it has run before
            self.controller.stop()
        self.storage.close()
        cards_name = f"cards-{token_hex(4)}.bin"
        (self.folder / "settings.json").write_text(json.dumps(settings))
        (self.folder / cards_name).write_bytes(cards)
        self.start({"wiring": wiring, "settings": "settings.json", "cards": cards_name})

    def start(self, release: dict[str, Any], after_cut: bool = True) -> None:
        """Power up with files that are already in `folder`."""
        self._release = release
        wiring = self.wiring = release["wiring"]
        for name, level in (
            ("button", 0),
            ("contact", wiring["contact_level"]),
            ("fire", wiring["fire_level"]),
        ):
            self.levels.setdefault(name, 1 - level)
        self._boot(_POWER_ON if after_cut else _SOFT)

    def reset(self, watchdog: bool = False, keep_clock: bool = False) -> None:
        """Start again without warning, as after a power cut. What was only in RAM is gone."""
        if not keep_clock:
            self.set_clock(None)
        self.storage.close()
        self._boot(_WATCHDOG if watchdog else _POWER_ON)

    def close(self) -> None:
        self.storage.close()

    def set_clock(self, now: datetime | None) -> None:
        """The board's own clock, which the controller reads when it starts."""
        self._clock_zero = (now or _UNSET_CLOCK).astimezone(UTC) - timedelta(microseconds=self.now_us)

    def now(self) -> datetime:
        return self._clock_zero + timedelta(microseconds=self.now_us)

    def run(self, ms: int) -> None:
        end = self.now_us + ms * 1000
        while self.now_us < end:
            self.controller.step()

    def switch(self, name: str, on: bool) -> None:
        """Press the "button", open the "contact" or raise "fire"; or the reverse."""
        on_level = 0 if name == "button" else self.wiring[f"{name}_level"]
        self.levels[name] = on_level if on else 1 - on_level

    def send_bits(self, bits: list[int], gap_us: int = 1000) -> None:
        """Pulses on the keypad's lines. The door takes no turn between them."""
        for bit in bits:
            self.now_us += gap_us
            if handler := self.handlers.get(f"d{bit}"):
                handler(None)

    def type_keys(self, keys: str, eight_bit: bool = False) -> None:
        for key in keys:
            self.run(_KEY_GAP_MS)
            self.send_bits(bits_of(key, eight_bit))
        self.run(_KEY_GAP_MS)

    def released(self, lock: str = "lock") -> bool:
        return bool(self.levels.get(lock) == self.wiring["release_level"])

    def _boot(self, cause: int) -> None:
        names = {number: name for name, number in self.wiring.items() if name in _PIN_NAMES}

        def pin(number: int, mode: str = "", pull: str = "", value: int | None = None) -> _Pin:
            made = _Pin(self, names[number])
            if value is not None:
                made(value)
            return made

        vars(pin).update(OUT="out", IN="in", PULL_UP="up", IRQ_FALLING="falling")
        self.handlers.clear()
        machine = SimpleNamespace(
            Pin=pin,
            UART=lambda *_, **__: self.uart,
            SoftI2C=lambda **_: self.i2c,
            RTC=lambda: SimpleNamespace(datetime=self._rtc_tuple),
            reset_cause=lambda: cause,
            PWRON_RESET=_POWER_ON,
            WDT_RESET=_WATCHDOG,
            **({"SOFT_RESET": _SOFT} if self.like_esp32 else {}),
        )
        time = SimpleNamespace(ticks_ms=lambda: self.now_us // 1000 & TICKS_MASK, sleep_ms=self._sleep_ms)
        self.controller = app.build(machine, time, self._release, self.storage, self._print)
        self.controller.settle()

    def _rtc_tuple(self, new: tuple[int, ...] | None = None) -> tuple[int, ...]:
        if new:
            self.set_clock(datetime(new[0], new[1], new[2], new[4], new[5], new[6], tzinfo=UTC))
        now = self.now()
        return (now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0)

    def _sleep_ms(self, ms: int) -> None:
        self.now_us += ms * 1000

    def _print(self, line: str) -> None:
        number, record = line.removeprefix(journal_format.CONSOLE_PREFIX).split()
        if event := journal_format.unpack(bytes.fromhex(record), int(number)):
            self.events.append(event)


_PIN_NAMES = "tx rx direction lock exit_lock alarm green red buzzer button contact fire sda scl d0 d1".split()  # noqa: SIM905


class _Pin:
    def __init__(self, board: VirtualBoard, name: str) -> None:
        self._board = board
        self._name = name

    def __call__(self, level: int | None = None) -> int:
        board, name = self._board, self._name
        if level is not None and board.levels.get(name) != bool(level):
            board.levels[name] = int(bool(level))
            if name.endswith("lock"):
                board.edges.append((board.now_us // 1000, name, board.levels[name]))
        return board.levels[name]

    def irq(self, handler: Callable[[object], None] | None, trigger: str = "") -> None:
        """As on an ESP32, which has no hard handlers."""
        self._board.handlers[self._name] = handler


class _Uart:
    """Each byte takes its time on the wire. `inject` adds bytes that no module sent."""

    def __init__(self, board: VirtualBoard) -> None:
        self._board = board
        self._baud = 115200
        self._sending = b""
        self._line_free_us = 0  # until then a module's transceiver drowns what is sent
        self.arriving: deque[tuple[int, int]] = deque()  # when, and what

    def init(self, baudrate: int) -> None:
        self._baud = baudrate
        self.arriving.clear()

    def write(self, data: bytes) -> int:
        self._sending += data
        return len(data)

    def flush(self) -> None:
        board, sent, self._sending = self._board, self._sending, b""
        board.traffic.append((True, sent))
        drowned = max(0, -((board.now_us - self._line_free_us) // self._byte_us()))
        board.now_us += len(sent) * self._byte_us()
        if board.levels["direction"]:  # otherwise the transceiver sent nothing
            self._answer(sent[drowned:])

    def _answer(self, sent: bytes) -> None:
        board = self._board
        before = {module: module.operations for module in board.modules}
        reply = b"".join(board.device.feed(byte, self._baud) or b"" for byte in sent)
        on_air = [
            module.air_us for module in before if board.air_time and module.operations != before[module]
        ]
        self.inject(reply, max(on_air, default=0) + max(module.late_us for module in before))
        if reply and (held_us := max(module.holds_line_us for module in before)):
            self._line_free_us = self.arriving[-1][0] + held_us

    def inject(self, data: bytes, delay_us: int = 0) -> None:
        if data:
            self._board.traffic.append((False, data))
            start = max(self._board.now_us + delay_us, self.arriving[-1][0] if self.arriving else 0)
            self.arriving.extend((start + (at + 1) * self._byte_us(), byte) for at, byte in enumerate(data))

    def any(self) -> int:
        board = self._board
        self.inject(board.device.unasked())
        count = sum(when <= board.now_us for when, _ in self.arriving)
        if not count:
            step_us = 4 * self._byte_us() if self.arriving else _SILENT_STEP_US
            if self.arriving and self._line_free_us:  # see the last byte at once, as the fastest board would
                step_us = min(step_us, self.arriving[-1][0] - board.now_us)
            board.now_us += step_us
        return count

    def readinto(self, buffer: bytearray, count: int) -> int:
        for at in range(count):
            buffer[at] = self.arriving.popleft()[1]
        return count

    def _byte_us(self) -> int:
        return 10_000_000 // self._baud


class _Flash(Storage):
    """Closes what the controller left open, as a reset does."""

    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder))
        self._files: list[BinaryIO] = []

    def open(self, path: str) -> BinaryIO:
        self._files = [file for file in self._files if not file.closed]
        self._files.append(super().open(path))
        return self._files[-1]

    def close(self) -> None:
        for file in self._files:
            file.close()
