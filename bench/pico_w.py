"""An emulated Pico W. Left alone, its radio would reach the real network and a public DNS server.

Here every TCP connection goes to the same port on loopback, whatever address the board dials, and UDP
is dropped.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from rp2040py.external.cyw43 import nat
from rp2040py.gpio_pin import GPIOPinState

from bench.watched_pico import WatchedPico

WIFI = "RP2040PY-GUEST"  # it takes any password
GATEWAY = "10.0.0.1"
_RADIO_SELECT_PIN = 25


def _dial_loopback(host: str, port: int) -> Awaitable[Any]:
    return asyncio.open_connection("127.0.0.1", port)


class _LoopbackReflector(nat.TcpReflector):
    def __init__(self, mcu: Any, queue_frame: Any) -> None:
        super().__init__(mcu, queue_frame, connect_fn=_dial_loopback)


nat.TcpReflector = _LoopbackReflector
nat.UdpRelay.maybe_handle = lambda self, frame: False


class PicoW(WatchedPico):
    """Starting its radio takes a real minute or more, so share one among tests."""

    BOARD, IMAGE, BLOCKS = "pico_w", "PICO_W_UF2", 212
    RADIO_POWER_PIN = 23

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._sockets = asyncio.new_event_loop()
        super().__init__(files)
        self._device.simulator.bind_loop(self._sockets)
        self._mcu.gpio[_RADIO_SELECT_PIN].add_listener(self._radio_selected)

    def _radio_selected(self, new: GPIOPinState, old: GPIOPinState) -> None:
        """Between transfers the radio's PIO only waits, and stepping it would slow the emulator manyfold."""
        if new == GPIOPinState.HIGH:
            for pio in self._mcu.pio:
                pio.stopped = True  # until the driver enables it for the next one

    def __exit__(self, *error: object) -> None:
        for task in asyncio.all_tasks(self._sockets):
            task.cancel()
        self._serve_sockets()
        self._sockets.close()
        super().__exit__(*error)

    def _serve_sockets(self) -> None:
        self._sockets.stop()  # after one pass
        self._sockets.run_forever()

    def _run_slice(self) -> None:
        super()._run_slice()
        self._serve_sockets()

    def run_beside_pc(self, seconds: float, until: Callable[[], object]) -> bool:
        """As `run`, but never faster than the PC's clock, which the hub and the broker keep."""
        began, began_ns = time.monotonic(), self.now_ns

        def done() -> object:
            time.sleep(max(0.0, began + (self.now_ns - began_ns) / 1e9 - time.monotonic()))
            return until()

        return self.run(seconds, done)
