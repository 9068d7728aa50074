"""What is written to flash, and when.

A write costs an erase, so writes are rationed: thirty at once, then one a minute. A quiet door saves
each event at once. A busy one saves at least once a minute, and whenever 24 events are waiting.
"""

from m102.compat import const
from tapgate.clock import Clock
from tapgate.events import ENTRY
from tapgate.journal import Journal
from tapgate.journal_format import CONSOLE_PREFIX, RECORD_SIZE, Event
from tapgate.memory import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tapgate.carrier import Carrier

_WRITE_MS = const(60_000)
_FULL_RATION_MS = const(30 * _WRITE_MS)
_MANY_EVENTS = const(24)
_FLUSHES_PER_SAVE = const(8)
_RETRY_MS = const(10_000)


class Recorder:
    def __init__(self, journal: Journal, clock: Clock, console: "Callable[[str], object]") -> None:
        self.journal = journal
        self.rationed: list[Memory] = []  # saved with the journal, but less often at a busy door
        self.urgent: list[Memory | Carrier] = []  # saved at the first chance
        self.faults: list[tuple[str, int]] = []
        self.holding_back = False  # while set, a few events may wait
        self._clock = clock
        self._console = console
        self._ration_ms = _FULL_RATION_MS
        self._retry_ms = self._flushes = 0
        self._fresh: list[Event] = []  # their callers may still fill them in

    def report(self, name: str, reason: "str | None" = None, direction: int = ENTRY) -> Event:
        """Note an event, in RAM only. The caller may fill in more of it."""
        event = Event(name, reason, direction)
        event.time = self._clock.seconds()
        event.timed = self._clock.is_set
        self._fresh.append(event)
        return event

    def fault(self, reason: str, active: bool = True, direction: int = ENTRY) -> None:
        """Report a fault when it begins and when it ends, and not in between."""
        key = (reason, direction)
        if active and key not in self.faults:
            self.faults.append(key)
            self.report("fault", reason, direction)
        elif not active and key in self.faults:
            self.faults.remove(key)
            self.report("recovered", reason, direction)

    def step(self, elapsed_ms: int) -> bool:
        """Print and save what is due. Call only while no reply is. True if there was work."""
        self._ration_ms = min(_FULL_RATION_MS, self._ration_ms + elapsed_ms)
        self._retry_ms = max(0, self._retry_ms - elapsed_ms)
        worked = bool(self._fresh)
        self._enter_fresh()
        if self._retry_ms:
            return worked
        waiting = len(self.journal.waiting) // RECORD_SIZE
        due = waiting >= _MANY_EVENTS or (
            waiting > 0 and self._ration_ms >= _WRITE_MS and not self.holding_back
        )
        for memory in self.urgent:
            if memory.changed:
                self.save(due)
                return True
        if due:
            self.save()
        return worked or due

    def save(self, everything: bool = True, last: bool = False) -> None:
        self._enter_fresh()
        try:
            for memory in self.urgent:
                if memory.changed:
                    memory.save()
            if everything:
                self._spend()
                self.journal.flush()
                self._flushes += 1
                if last or self._ration_ms > _FULL_RATION_MS // 2 or self._flushes % _FLUSHES_PER_SAVE == 0:
                    for memory in self.rationed:
                        if memory.changed:
                            self._spend()
                            memory.save()
        except OSError:
            self._retry_ms = _RETRY_MS
            self.fault("storage")
        else:
            if everything:
                self.fault("storage", False)

    def _enter_fresh(self) -> None:
        while self._fresh:
            event = self._fresh.pop(0)
            record = self.journal.add(event)
            self._console(f"{CONSOLE_PREFIX}{event.number} {record.hex()}")

    def _spend(self) -> None:
        self._ration_ms = max(0, self._ration_ms - _WRITE_MS)
