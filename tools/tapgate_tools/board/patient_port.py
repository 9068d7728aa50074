"""A serial port that can wait long and still be interrupted."""

import time
from contextlib import suppress
from typing import Any

_SLICE_S = 0.1  # on Windows, Ctrl-C does not end a read
_WRITE_S = 10.0


class PatientPort:
    """As much of a pyserial port as mpremote uses. A `timeout` of None waits for ever."""

    def __init__(self, port: Any, timeout: float | None) -> None:
        self._port = port
        self._received = bytearray()
        self.timeout = timeout
        port.timeout, port.write_timeout = _SLICE_S, _WRITE_S

    @property
    def in_waiting(self) -> int:
        return len(self._received) or int(self._port.in_waiting)

    def inWaiting(self) -> int:
        return self.in_waiting

    def read(self, count: int) -> bytes:
        began = time.monotonic()
        while len(self._received) < count:
            # Take all that has come: an ESP32-C3 drops its output when the PC falls behind.
            self._received += self._port.read(self._port.in_waiting or 1)
            if self.timeout is not None and time.monotonic() - began >= self.timeout:
                break
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        with suppress(OSError):
            self._port.rts = False  # Windows would drop DTR first, and that resets an ESP32
        self._port.close()
