"""A stock MicroPython image on an emulated Pico (rp2040py 0.3.6), wired to a simulated module.

The board runs only inside `run`, `tap` and `command`. Times are emulated time at 125 MHz, with no flash
cache misses, no erase time and a module that answers at once.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from rp2040py.boards import BOARDS, resolve_firmware
from rp2040py.device import MicroPythonDevice
from rp2040py.device.base_device import ResetCause
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS

from bench.serial_line import SerialLine
from bench.usb_console import UsbConsole
from tapgate_tools.demo.flash_chip import BLOCK_BYTES, PICO_BLOCKS

LOCK_PIN = 15
_FLASH_BYTES = 2048 * 1024
_SLICE_NS = 1e6
_COMMAND_LIMIT_S = 900


class Tap(NamedTuple):
    """From the last byte of the poll that found the card to the edge on the lock pin."""

    ms: float
    wire_ms: float
    wire_bytes: int


class Pico:
    BOARD, IMAGE, BLOCKS = "pico", "PICO_UF2", PICO_BLOCKS

    def __init__(self, module: Any, file_system: bytes | None = None) -> None:
        """Power up the image that IMAGE names. `file_system` comes from `snapshot` or bench.littlefs."""
        board = resolve_firmware(
            BOARDS[self.BOARD], "micropython", str(Path(os.environ[self.IMAGE]).resolve())
        )
        self._device = MicroPythonDevice(board=board)
        self._mcu = self._device.mcu
        self._file_system = slice(_FLASH_BYTES - self.BLOCKS * BLOCK_BYTES, _FLASH_BYTES)
        if file_system:
            self._mcu.flash[self._file_system] = file_system
        self.line = SerialLine(self._mcu, module)
        self.console = UsbConsole(self._device)
        self.rises: dict[int, list[float]] = {pin: [] for pin in range(10, 19)}
        for pin, times in self.rises.items():
            self._record_rises(pin, times)
        self._end_of_slice = self._mcu.clock.create_alarm(self._device.simulator.stop)
        self._mcu.core.pc = FLASH_START_ADDRESS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.console.close()

    def _record_rises(self, pin: int, times: list[float]) -> None:
        def changed(new: GPIOPinState, old: GPIOPinState) -> None:
            if new == GPIOPinState.HIGH:
                times.append(self.now_ns)

        self._mcu.gpio[pin].add_listener(changed)

    @property
    def now_ns(self) -> float:
        return float(self._mcu.clock.nanos)

    def is_high(self, pin: int) -> bool:
        return bool(self._mcu.gpio[pin].value == GPIOPinState.HIGH)

    def ground(self, pin: int, grounded: bool) -> None:
        """Close or open a switch between an input and ground."""
        if grounded:
            self._mcu.gpio[pin].set_input_value(False)
        else:
            self._mcu.gpio[pin].release_input()

    def drive(self, pin: int, high: bool) -> None:
        self._mcu.gpio[pin].set_input_value(high)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Do this at an exact emulated moment, while the board runs."""
        self._mcu.clock.create_alarm(action).schedule(seconds * 1e9)

    def snapshot(self) -> bytes:
        return bytes(self._mcu.flash[self._file_system])

    def power_cycle(self) -> None:
        self._device.hard_reset(cause=ResetCause.POWER_ON)

    def _run_slice(self) -> None:
        simulator = self._device.simulator
        simulator.stopped = False
        self._end_of_slice.schedule(_SLICE_NS)
        while not simulator.stopped:
            simulator._execute_batch()
        self.console.serve()

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Run for emulated seconds at most. True if `until` came about."""
        end_ns = self.now_ns + seconds * 1e9
        while not until():
            if self.now_ns >= end_ns:
                return False
            self._run_slice()
        return True

    def command(
        self, *arguments: object, meanwhile: Callable[[], object] = lambda: None
    ) -> subprocess.CompletedProcess[str]:
        """Run a PC command beside the board, calling `meanwhile` every emulated millisecond."""
        words = [str(argument) for argument in arguments]
        deadline = time.monotonic() + _COMMAND_LIMIT_S
        with (
            tempfile.TemporaryFile("w+") as output,
            subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as process,
        ):
            try:
                while process.poll() is None and (began := time.monotonic()) < deadline:
                    self._run_slice()
                    meanwhile()
                    # An idle board must not outrun the PC, or its time-outs would fire early.
                    time.sleep(max(0.0, began + _SLICE_NS / 1e9 - time.monotonic()))
            finally:
                process.kill()
            output.seek(0)
            return subprocess.CompletedProcess(words, process.wait(), output.read())

    def tap(self, card: Any, pin: int = LOCK_PIN, seconds: float = 0.5) -> Tap | None:
        """Hold a card to the reader until the pin rises. None if it does not."""
        line, rises = self.line, self.rises[pin]
        earlier = len(rises)
        line.traffic.clear()
        line.card_found_ns = None
        line.module.present(card)
        released = self.run(seconds, lambda: len(rises) > earlier)
        line.module.present(None)
        if not released:
            return None
        start, end = line.card_found_ns, rises[earlier]
        if start is None:
            raise AssertionError("the lock was released before the reader had seen the card")
        lengths = [byte.length_ns for byte in line.traffic if start < byte.end_ns <= end]
        return Tap((end - start) / 1e6, sum(lengths) / 1e6, len(lengths))
