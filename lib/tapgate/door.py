"""The door's state machine, drawn in docs/reference/door.md. No I/O.

The lock is released while a grant's or the exit button's time runs, during a fire and during free
access, and at no other time. The contact only ever shortens a release or raises the alarm.
"""

from m102.compat import const
from tapgate.events import ENTRY, EXIT
from tapgate.gate import LOCK, Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tapgate.gate import Report

_GRACE_MS = const(500)  # a door pushed as it relocks, or bouncing shut, was not forced


class Door(Gate):
    def __init__(self, settings: "dict[str, Any]", report: "Report") -> None:
        Gate.__init__(self, settings, report)
        self._release_left_ms = 0
        self._grace_left_ms = _GRACE_MS  # nor was one found open at start-up
        self._open = self._used = False
        self._open_ms = 0

    def configure(self, settings: "dict[str, Any]") -> None:
        Gate.configure(self, settings)
        self._release_ms = settings["release_ms"]
        self._held_ms = settings["held_ms"]
        self._forced_alarm = settings["forced_alarm"]

    def grant(self, direction: int) -> None:
        Gate.grant(self, direction)
        self._release_left_ms = self._release_ms
        self._used = False
        self.released = LOCK

    def hold_exit(self) -> None:
        Gate.hold_exit(self)
        self._open_ms = 0  # someone is at the door, so it has not been left open

    def step(self, elapsed_ms: int, pressed: bool, contact: bool, fire: bool, free_hours: bool) -> None:
        Gate.step(self, elapsed_ms, pressed, contact, fire, free_hours)
        self._release_left_ms = max(0, self._release_left_ms - elapsed_ms)
        if self.released:
            self._grace_left_ms = _GRACE_MS

        if contact and not self._open:
            self._used = True
            if self._forced_alarm and not (self._grace_left_ms or pressed or fire or self.free):
                self._set_alarm(True, "forced")
        elif self._open and not contact:
            if self._used:  # relock, so that nobody follows; a release since the opening is the next person's
                self._release_left_ms = 0
            self._grace_left_ms = _GRACE_MS
            self._set_alarm(False, "closed")
        self._open_ms = min(self._held_ms, self._open_ms + elapsed_ms) if self._open else 0
        self._open = contact
        if fire or self.free:
            self._open_ms = 0
        elif contact and self._open_ms == self._held_ms:
            self._set_alarm(True, "held")
        self._grace_left_ms = max(0, self._grace_left_ms - elapsed_ms)

        if pressed:
            self._release_left_ms = self._release_ms
            self._used = False
            self._report("exit", None, EXIT)
        self.released = LOCK if self._release_left_ms or fire or self.free else 0

    def _set_alarm(self, alarm: bool, event: str) -> None:
        if alarm != self.alarm:
            self.alarm = alarm
            self._report(event, None, ENTRY)
