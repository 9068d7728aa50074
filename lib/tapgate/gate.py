"""What a door and a turnstile share: the fire input and free access. No I/O.

Time is given as milliseconds since the last step, and timers count down, so nothing here can wrap.
"""

from m102.compat import const
from tapgate.events import ENTRY, EXIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Report = Callable[[str, None, int], object]  # an event's name, reason and direction

# Bits of `released`. A door has only the first.
LOCK = const(1)
EXIT_LOCK = const(2)


class Gate:
    def __init__(self, settings: "dict[str, Any]", report: "Report") -> None:
        self._report = report
        self._in_free_hours = False
        self._card_in_free_hours = False
        self.fire = False
        self.free = False
        self.latched = False  # a tap has unlocked a door that toggles
        self.released = 0
        self.alarm = False
        self.configure(settings)

    def configure(self, settings: "dict[str, Any]") -> None:
        """Take new settings. A release or an alarm that has begun goes on."""
        self._free_needs_card = settings["free_needs_card"]

    def busy(self, direction: int) -> bool:
        """True while a new card has to wait."""
        return False

    def grant(self, direction: int) -> None:
        if direction == ENTRY:
            self._card_in_free_hours = self._in_free_hours

    def open_once(self) -> None:
        """For an order from the site. Nobody has arrived, so it starts no free access."""
        had_card = self._card_in_free_hours
        self.grant(ENTRY)
        self._card_in_free_hours = had_card

    def hold_exit(self) -> None:
        """Call after each step while an exit sensor sees someone."""
        self.grant(EXIT)

    def step(self, elapsed_ms: int, pressed: bool, contact: bool, fire: bool, free_hours: bool) -> None:
        """`pressed` is true once for each press of the exit button; the others are levels."""
        if fire != self.fire:
            self.fire = fire
            self._report("fire" if fire else "fire_cleared", None, ENTRY)
        self._in_free_hours = free_hours
        self._card_in_free_hours = self._card_in_free_hours and free_hours
        free = self._card_in_free_hours if self._free_needs_card else free_hours
        if free != self.free:
            self.free = free
            self._report("free_access" if free else "free_access_ended", None, ENTRY)
