"""The turnstile's state machine, drawn in docs/reference/turnstile.md. No I/O.

Each direction has a window, which one passage closes, and an output that is on for a pulse or for
the whole window. Without a passage contact, the window is over when the output is.
"""

from m102.compat import const
from tapgate.events import ENTRY, EXIT
from tapgate.gate import EXIT_LOCK, LOCK, Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tapgate.gate import Report

_ALARM_MS = const(5000)
_DIRECTIONS = (ENTRY, EXIT)  # made once, since a step must not allocate


class Turnstile(Gate):
    """`settle` learns once for each entry grant whether it was walked through."""

    def __init__(
        self,
        settings: "dict[str, Any]",
        report: "Report",
        has_contact: bool,
        settle: "Callable[[bool], None]",
    ) -> None:
        self._has_contact = has_contact
        Gate.__init__(self, settings, report)
        self._settle = settle
        self._free_exit = settings["free_exit"]
        self._output_left_ms = [0, 0]
        self._window_left_ms = [0, 0]
        self._alarm_left_ms = 0
        self._contact = True  # so that a contact found on at start-up is no passage

    def configure(self, settings: "dict[str, Any]") -> None:
        Gate.configure(self, settings)
        self._is_level = not settings["pulse_ms"]
        self._output_ms = settings["pulse_ms"] or settings["window_ms"]
        self._window_ms = settings["window_ms"] if self._has_contact else 0

    def busy(self, direction: int) -> bool:
        return bool(self._window_left_ms[direction] or self._output_left_ms[direction])

    def grant(self, direction: int) -> None:
        Gate.grant(self, direction)
        self._output_left_ms[direction] = self._output_ms
        self._window_left_ms[direction] = self._window_ms
        self.released |= LOCK << direction
        if direction == ENTRY and not self._has_contact:
            self._settle(True)

    def step(self, elapsed_ms: int, pressed: bool, contact: bool, fire: bool, free_hours: bool) -> None:
        Gate.step(self, elapsed_ms, pressed, contact, fire, free_hours)
        windows = self._window_left_ms
        self._alarm_left_ms = max(0, self._alarm_left_ms - elapsed_ms)

        if contact and not self._contact:
            # One contact cannot tell the direction. In doubt, the paid entry is the one left standing.
            if windows[EXIT] or windows[ENTRY]:
                self._close_window(EXIT if windows[EXIT] else ENTRY, True)
            elif not (fire or self.free or self._free_exit):
                self._alarm_left_ms = _ALARM_MS
                self._report("forced", None, ENTRY)
        self._contact = contact

        for direction in _DIRECTIONS:
            self._output_left_ms[direction] = max(0, self._output_left_ms[direction] - elapsed_ms)
            if windows[direction] > elapsed_ms:
                windows[direction] -= elapsed_ms
            elif windows[direction]:
                self._close_window(direction, False)

        if pressed:
            self.grant(EXIT)
            self._report("exit", None, EXIT)
        both = fire or self.free
        self.released = (LOCK if both or self._output_left_ms[ENTRY] else 0) | (
            EXIT_LOCK if both or self._free_exit or self._output_left_ms[EXIT] else 0
        )
        self.alarm = self._alarm_left_ms > 0

    def _close_window(self, direction: int, passed: bool) -> None:
        self._window_left_ms[direction] = 0
        if self._is_level:
            self._output_left_ms[direction] = 0
        self._report("passed" if passed else "not_passed", None, direction)
        if direction == ENTRY:
            self._settle(passed)
