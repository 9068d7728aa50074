"""A simulated Pico around a real MicroPython (the unix port), with real LittleFS and virtual time.

The board runs only while this side waits for it, in `run` or in a read of its console.
"""

import json
import os
import select
import subprocess
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

from tapgate_tools.demo.flash_chip import FlashChip
from tapgate_tools.errors import ToolError

_POWER_ON, _WATCHDOG = 1, 3
_UNSET_CLOCK = datetime(2021, 1, 1)
_HUNG_S = 60


class UnixBoard:
    """`device` is the module on its UART. Look at `output` (the console), `levels` and `edges` (by pin)."""

    def __init__(
        self, micropython: Sequence[str], device: Any, flash: FlashChip | None = None, heap: str = "1M"
    ) -> None:
        self.device = device
        self.flash = flash or FlashChip()
        self.i2c_registers: dict[int, bytearray] = {}  # by address
        self.access_point: tuple[str, str] | None = None  # the name and password of a Wi-Fi in range
        self.output = bytearray()
        self.levels: dict[int, int] = {}
        self.edges: list[tuple[int, int]] = []
        self._command = [
            *micropython,
            "-X",
            f"heapsize={heap}",
            str(Path(__file__).parent / "inside/power_up.py"),
        ]
        self._start(_POWER_ON)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stop()
        self.flash.close()

    def _start(self, cause: int) -> None:
        (requests, its_requests), (its_answers, self._answers) = os.pipe(), os.pipe()
        shared = (its_requests, its_answers, self.flash.file.fileno())
        self._process = subprocess.Popen(
            [*self._command, *map(str, (*shared, cause))],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=shared,
            start_new_session=True,  # Ctrl-C at the terminal is for this side
        )
        os.close(its_requests)
        os.close(its_answers)
        self._requests = os.fdopen(requests, "rb")
        self._keyboard: Any = self._process.stdin
        self._screen: Any = self._process.stdout
        self._orders: list[str] = []
        self._clock_zero = _UNSET_CLOCK
        self.now_us = 0
        self.levels.clear()

    def _stop(self) -> None:
        with self._process:
            self._process.kill()
        self._requests.close()
        os.close(self._answers)

    def power_cycle(self) -> None:
        self._stop()
        self._start(_POWER_ON)

    def type(self, data: bytes) -> None:
        self._keyboard.write(data)

    def order(self, code: str) -> None:
        """Run code inside the board's next call to its hardware, whatever the firmware is doing."""
        self._orders.append(code)

    def ground(self, pin: int, grounded: bool) -> None:
        """Close or open a switch between an input and ground."""
        self.order(f"import machine; machine.levels[{pin}] = {int(not grounded)}")

    def run(self, ms: int, until: Callable[[], object] = lambda: False) -> bool:
        """Run for virtual milliseconds at most. True if `until` came about."""
        left_us = ms * 1000
        while not until():
            if left_us <= 0:
                return False
            before = self.now_us
            self.step()
            left_us -= max(0, self.now_us - before)
        return True

    def step(self) -> None:
        """Take some of the board's output, or else answer one call to its hardware."""
        ready, _, _ = select.select([self._screen, self._requests], [], [], _HUNG_S)
        if self._screen in ready and (printed := self._screen.read(65536)):
            self.output += printed
            return
        line = self._requests.readline() if ready else b""
        if not line:
            raise ToolError(
                "The MicroPython on this PC stopped unexpectedly; try another `micropython` on PATH."
            )
        self.now_us, name, *arguments = json.loads(line)
        if name == "reset":
            self._stop()
            self._start(_WATCHDOG)  # as on a Pico, even for machine.reset()
        elif name in ("tick", "uart") and self._orders:
            self._answer(True, self._orders.pop(0))
        else:
            self._answer(False, getattr(self, f"_{name}")(*arguments))

    def _answer(self, is_code: bool, value: object) -> None:
        os.write(self._answers, json.dumps([is_code, value]).encode() + b"\n")

    def _tick(self) -> None:
        pass

    def _access_point(self) -> tuple[str, str] | None:
        return self.access_point

    def _pin(self, number: int, level: int) -> None:
        self.levels[number] = level
        self.edges.append((number, level))

    def _uart(self, baud: int, sent: str) -> str:
        return b"".join(self.device.feed(byte, baud) or b"" for byte in bytes.fromhex(sent)).hex()

    def _program(self, address: int, size: int) -> int:
        return self.flash.program(address, self._requests.read(size))

    def _erase(self, block: int) -> int:
        return self.flash.erase(block)

    def _rtc(self, moment: list[int] | None) -> list[int]:
        uptime = timedelta(microseconds=self.now_us)
        if moment:
            year, month, day, _, hour, minute, second = moment[:7]
            self._clock_zero = datetime(year, month, day, hour, minute, second) - uptime
        now = self._clock_zero + uptime
        return [now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0]

    def _i2c(self, address: int, register: int, written: list[int], count: int) -> list[int] | None:
        registers = self.i2c_registers.get(address)
        if registers is None:
            return None
        registers[register : register + len(written)] = written
        return list(registers[register : register + count])
