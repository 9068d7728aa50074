"""One UART, with any number of modules on it: a request out, its reply in. Allocates nothing.

`send` and `receive` are apart so that a caller can work while the reply is on the wire.
"""

from builtins import bytes  # a board finds a global much sooner than a builtin

from m102.compat import TICKS_MASK, const, ticks_ms
from m102.frames import BODY, DAMAGED, FILL, KIND, MAX_BODY, MODE, REPLY, WIDE, decode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# What receive() returns when it has no status.
NO_REPLY = const(-1)
BAD_FRAME = const(-2)
UNFINISHED = const(-3)

_NO_COMMAND = const(-1)
_CHUNK = const(64)
_WAIT_STEP_MS = const(10)


class Link:
    """`uart` is a machine.UART or acts like one. `direction` sets an RS485 transceiver's DE pin."""

    def __init__(
        self,
        uart: "Any",
        direction: "Callable[[int], object] | None" = None,
        ticks_ms: "Callable[[], int]" = ticks_ms,
    ) -> None:
        self.uart = uart
        self.baud = 0
        self.ticks_ms = ticks_ms
        self.on_wait: Callable[[], object] | None = None  # called every 10 ms or so; must not use the link
        self.attended = 0  # when on_wait last ran; a caller that has just done the same work may set it
        self.frame = bytearray(BODY + MAX_BODY)
        self.data_at = BODY  # where the reply's data starts in `frame`
        self.spaced = False
        self._direction = self._transceiver = direction
        self._chunk = bytearray(_CHUNK)
        self._address = 0
        self._sent = 0

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self.uart.init(baudrate=baud)
            self.baud = baud

    def set_spaced(self, spaced: bool) -> None:
        """Wait a millisecond or two before each request, for a module that is slow to let go of the line."""
        self.spaced = spaced
        self._direction = self._turn_slowly if spaced else self._transceiver  # so `send` need not ask

    def pause(self) -> None:
        """Let 10 ms pass."""
        self._sent = self.ticks_ms()
        self.receive(_NO_COMMAND, 0)

    def send(self, request: bytes, address: int, wide: bool) -> None:
        """Send an encoded request, after dropping whatever came late for an earlier one."""
        if self.uart.any():
            self._drain()
        self._write(request)
        self._start_waiting()
        frame = self.frame
        frame[MODE] = frame[FILL] = frame[FILL + 1] = 0
        frame[WIDE] = wide
        self.data_at = BODY + 5 + wide
        self._address = address

    def receive(self, command: int, timeout_ms: int, early: int = 0xFF, then: "bytes | None" = None) -> int:
        """Wait for the reply and return its status, NO_REPLY or BAD_FRAME.

        Our own echo and replies for another command or address are passed over. With `early`, return
        UNFINISHED once that many data bytes are in `frame`, still unchecked; call again for the rest.
        `then` is a further request to the same module, which is sent the moment the status is 0.
        """
        uart = self.uart
        frame = self.frame
        chunk = self._chunk
        status_at = self.data_at - 1
        enough = status_at + 1 - BODY + early
        anyone = not self._address or self._address == 0xFFFF
        failure = NO_REPLY
        next_step = _WAIT_STEP_MS
        while True:
            count = uart.any()
            if count:
                # Asking for more than has arrived would block for a millisecond or two.
                count = uart.readinto(chunk, count if count < _CHUNK else _CHUNK) or 0
                at = 0
                while at < count:
                    at = decode(frame, chunk, at, count)
                    kind = frame[KIND]
                    if kind == REPLY and frame[status_at - 1] == command:
                        if anyone or self._address == frame[BODY] << 8 | frame[BODY + 1]:
                            if then and not frame[status_at]:
                                self._write(then)
                                self._start_waiting()
                            return frame[status_at]
                    elif kind == DAMAGED:
                        failure = BAD_FRAME
                if frame[FILL] >= enough and frame[MODE]:
                    return UNFINISHED
            now = self.ticks_ms()
            waited = (now - self._sent) & TICKS_MASK
            if waited >= next_step:
                if waited > timeout_ms and (count or not uart.any()):
                    return failure
                next_step = waited + _WAIT_STEP_MS
                self._attend(now)

    def data_size(self) -> int:
        frame = self.frame
        return BODY + (frame[FILL] | frame[FILL + 1] << 8) - 1 - self.data_at

    def data(self) -> bytes:
        """A copy of the last reply's data."""
        frame = self.frame
        return bytes(frame[self.data_at : BODY - 1 + (frame[FILL] | frame[FILL + 1] << 8)])

    def reply_address(self) -> int:
        return self.frame[BODY] << 8 | self.frame[BODY + 1]

    def _write(self, request: bytes) -> None:
        """With no more variables than this, MicroPython calls it without allocating."""
        if self._direction:
            self._direction(1)
        try:
            self.uart.write(request)
            self.uart.flush()  # returns after the last stop bit, from MicroPython 1.24 on
        finally:
            if self._direction:
                self._direction(0)

    def _start_waiting(self) -> None:
        self._sent = now = self.ticks_ms()
        if (now - self.attended) & TICKS_MASK >= _WAIT_STEP_MS:  # many quick exchanges are a long wait too
            self._attend(now)

    def _turn_slowly(self, sending: int) -> None:
        started = self.ticks_ms()
        while sending and (self.ticks_ms() - started) & TICKS_MASK < 2:  # the first tick may come at once
            self._drain()
        if self._transceiver:
            self._transceiver(sending)

    def _attend(self, now: int) -> None:
        self.attended = now
        if self.on_wait:
            self.on_wait()

    def _drain(self) -> None:
        for _ in range(16):  # bounded, since a broken module may never stop talking
            count = self.uart.any()
            if not count:
                break
            self.uart.readinto(self._chunk, min(count, _CHUNK))
