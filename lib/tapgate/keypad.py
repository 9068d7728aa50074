"""A Wiegand keypad: short pulses on two lines in, keys out.

A key is a burst of four bits, or of eight with the complement first. Any other burst is dropped. The lines
are heard only between `listen` and `stop`, and for a limited number of pulses, so noise cannot take up the
processor.
"""

from m102.compat import TICKS_MASK, const
from tapgate.edge import pulled_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

STAR = const(10)
HASH = const(11)
NO_KEY = const(-1)

_GAP_MS = const(25)  # the pulses of one burst are at most 20 ms apart
_MAX_PULSES = const(400)
_FIRST = const(2)  # beside a pulse's bit: it began a burst
_TOO_LONG = const(9)


class Keypad:
    def __init__(self, pin: "Any", d0: int, d1: int, ticks_ms: "Callable[[], int]") -> None:
        self._lines = (pulled_up(pin, d0), pulled_up(pin, d1))
        self._falling = pin.IRQ_FALLING
        self._ticks_ms = ticks_ms
        self._pulses = bytearray(_MAX_PULSES)
        self._heard = self._taken = self._last_ms = self._bits = self._length = 0

    def listen(self) -> None:
        self.stop()
        self._heard = self._taken = 0
        self._last_ms = self._ticks_ms()
        self._length = _TOO_LONG  # we may have missed the start of a burst
        # An ESP32 runs a handler late, when the pulse is over. So each line has one of its own.
        for line, handler in zip(self._lines, (self._zero, self._one)):
            try:
                line.irq(handler, self._falling, hard=True)
            except TypeError:  # an ESP32 has no hard handlers
                line.irq(handler, self._falling)

    def stop(self) -> None:
        for line in self._lines:
            line.irq(None)

    def forget(self) -> None:
        """Stop, and wipe what was typed."""
        self.stop()
        self._pulses[:] = bytes(_MAX_PULSES)
        self._heard = self._taken = self._bits = self._length = 0

    def read(self) -> int:
        """The next digit, STAR or HASH; or NO_KEY."""
        heard = self._heard  # first, so that a pulse from now on makes the line busy
        is_quiet = (self._ticks_ms() - self._last_ms) & TICKS_MASK > _GAP_MS and heard == self._heard
        while self._taken < heard:
            pulse = self._pulses[self._taken]
            if pulse & _FIRST and self._length and (key := self._end_burst()) != NO_KEY:
                return key
            self._bits = (self._bits << 1 | pulse & 1) & 0xFF
            self._length += 1
            self._taken += 1
        return self._end_burst() if is_quiet and heard < _MAX_PULSES else NO_KEY

    def _end_burst(self) -> int:
        bits, length = self._bits, self._length
        self._bits = self._length = 0
        key = bits & 0x0F
        return key if key <= HASH and (length == 4 or (length == 8 and bits >> 4 == key ^ 0x0F)) else NO_KEY

    # These run in an interrupt, where nothing may allocate.

    def _zero(self, _: object) -> None:
        self._note(0)

    def _one(self, _: object) -> None:
        self._note(1)

    def _note(self, bit: int) -> None:
        if self._heard == _MAX_PULSES:
            self.stop()
            return
        now = self._ticks_ms()
        self._pulses[self._heard] = bit | (_FIRST if (now - self._last_ms) & TICKS_MASK > _GAP_MS else 0)
        self._last_ms = now
        self._heard += 1
