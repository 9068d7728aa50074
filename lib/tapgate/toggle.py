"""A door that one tap unlocks and the next locks. No I/O.

Only RAM knows that it is unlocked, so any reset locks it.
"""

from tapgate.door import Door
from tapgate.events import ENTRY, EXIT
from tapgate.gate import LOCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class ToggleDoor(Door):
    _latched_ms = 0

    def configure(self, settings: "dict[str, Any]") -> None:
        Door.configure(self, settings)
        self._toggle_ms = settings["toggle_ms"]
        if settings.get("lockdown"):
            self._latch(False)

    def grant(self, direction: int) -> None:
        # A tap must not outlast free hours or a fire, in which it needs no PIN.
        if direction != ENTRY or ((self._in_free_hours or self.fire) and not self.latched):
            Door.grant(self, direction)
        else:
            self._latch(not self.latched)

    def open_once(self) -> None:
        self.grant(EXIT)  # which neither latches nor starts free access

    def step(self, elapsed_ms: int, pressed: bool, contact: bool, fire: bool, free_hours: bool) -> None:
        if self.latched:
            self._open_ms = -elapsed_ms  # it may stand open
        Door.step(self, elapsed_ms, pressed, contact, fire, free_hours)
        if self.latched:
            self.released = LOCK
            self._latched_ms += elapsed_ms
            if self._latched_ms >= self._toggle_ms:
                self._latch(False)

    def _latch(self, latched: bool) -> None:
        if latched != self.latched:
            self.latched = latched
            self._latched_ms = 0
            self.released = LOCK if latched or self._release_left_ms or self.fire or self.free else 0
            self._report("unlocked" if latched else "locked", None, ENTRY)
