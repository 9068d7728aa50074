"""Who may pass, and when. Schedules are worked out once a minute, so a tap costs a few comparisons."""

from array import array

from m102.compat import const
from tapgate.cardlist import CURRENT, LISTED, REVOKED, Entry
from tapgate.clock import DAY_MINUTES, Clock
from tapgate.credential import EVERYONE, Credential

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HOLIDAY = const(7)
_SATURDAY = const(5)  # 2000-01-01


class Rules:
    def __init__(self, settings: "dict[str, Any]", clock: Clock) -> None:
        self._clock = clock
        self.configure(settings)

    def configure(self, settings: "dict[str, Any]") -> None:
        self.lockdown: bool = settings.get("lockdown", False)
        self.remote_open: bool = settings.get("remote_open", False) and not self.lockdown
        self._rules = settings["rules"]
        self._schedules = settings["schedules"]
        self._holidays = array("H", settings["holidays"])  # first and last days in turn
        self._day = -1
        self._free_schedule = None if self.lockdown else settings["free"]
        self._pin_schedule = settings.get("pin")
        self._open_without_clock = settings["schedules_without_clock"]
        self.refresh()

    def refresh(self) -> None:
        """Call when the clock's minute has changed."""
        is_set = self._clock.is_set
        if self._clock.day != self._day:
            self._day = self._clock.day
            self._today = self._day_kind(self._day)
            self._yesterday = self._day_kind(self._day - 1)
        self._groups_ever = self._groups_now = 0
        for groups, schedule in self._rules:
            self._groups_ever |= groups
            if schedule is None or (self._covers_now(schedule) if is_set else self._open_without_clock):
                self._groups_now |= groups
        self.free = is_set and self._free_schedule is not None and self._covers_now(self._free_schedule)
        self.needs_pin = self._pin_schedule is not None and (
            not is_set or self._covers_now(self._pin_schedule)
        )

    def judge(
        self, credential: "Credential | None", entries: "list[Entry]"
    ) -> "tuple[str | None, Credential | None]":
        """The reason to refuse, or None; and the rights that applied, if the card is known.

        `credential` is what the card proved, and `entries` what the door's list says of its UID.
        """
        rights = credential
        reason = None
        for entry in entries:
            known = entry.credential
            if entry.kind == LISTED:
                return self.check(known), known
            if credential is None:
                if known.issue:
                    continue
                rights = known
            elif known.holder != credential.holder or known.issue < credential.issue:
                continue
            elif entry.kind == CURRENT and known.issue == credential.issue:
                rights = known
                continue
            reason = "revoked" if entry.kind == REVOKED else "replaced"
        if rights is None:
            return "unknown_card", None
        return reason or self.check(rights), rights

    def check(self, rights: Credential) -> "str | None":
        clock = self._clock
        if self.lockdown:
            return "lockdown"
        day = clock.day
        if day >= rights.last_day and (day > rights.last_day or clock.minute_of_day >= rights.minutes[1]):
            return "expired"
        if day <= rights.first_day and (day < rights.first_day or clock.minute_of_day < rights.minutes[0]):
            return "not_yet_valid" if clock.is_set else "clock_not_set"
        groups = rights.groups | EVERYONE
        if groups & self._groups_now:
            return None
        if not groups & self._groups_ever:
            return "wrong_group"
        return "outside_hours" if clock.is_set else "clock_not_set"

    def _covers_now(self, schedule: int) -> bool:
        """A window belongs to the day that it starts on, and may run into the next."""
        minute = self._clock.minute_of_day
        today, yesterday = self._today, self._yesterday
        for day, start, end in self._schedules[schedule]:
            if (day == today and start <= minute < end) or (day == yesterday and minute + DAY_MINUTES < end):
                return True
        return False

    def _day_kind(self, day: int) -> int:
        holidays = self._holidays
        for at in range(0, len(holidays), 2):
            if holidays[at] <= day <= holidays[at + 1]:
                return _HOLIDAY
        return (day + _SATURDAY) % 7
