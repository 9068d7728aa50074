"""The time of day, counted from ticks in small ints: no epoch, no allocation, right until 2100."""

from array import array

from m102.compat import const

DAY_MINUTES = const(1440)
_FIRST_TRUSTED_YEAR = const(2024)  # a board that lost its clock wakes up in 2021 or 2000


def seconds_of(moment: "tuple[int, ...] | None") -> "int | None":
    """Seconds since 2000 of a machine.RTC tuple, or None if that clock was never set."""
    if not moment or moment[0] < _FIRST_TRUSTED_YEAR:
        return None
    year, month, day, _, hour, minute, second = moment[:7]
    if month < 3:  # count from March, so that the leap day comes last
        year -= 1
        month += 12
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 730426
    return ((days * 24 + hour) * 60 + minute) * 60 + second


class Clock:
    """`offsets` is flat: a UTC minute, the zone's offset in minutes from then on, and so on.

    While `is_set` is false the clock still runs, and is a lower bound.
    """

    def __init__(self, offsets: "list[int]") -> None:
        self._offsets = array("i", offsets)
        self.set(0, False)

    def move_to_zone(self, offsets: "list[int]") -> None:
        self._offsets = array("i", offsets)
        self._localise()

    def set(self, seconds: int, is_set: bool = True) -> None:
        self.is_set = is_set
        self.minute = seconds // 60  # UTC, since 2000
        self._ms = seconds % 60 * 1000
        self._localise()

    def advance(self, elapsed_ms: int) -> bool:
        """True if a new minute has begun."""
        self._ms += elapsed_ms
        if self._ms < 60_000:
            return False
        self.minute += self._ms // 60_000
        self._ms %= 60_000
        self._localise()
        return True

    def seconds(self) -> int:
        return self.minute * 60 + self._ms // 1000

    def _localise(self) -> None:
        offsets = self._offsets
        at = 0
        while at + 2 < len(offsets) and offsets[at + 2] <= self.minute:
            at += 2
        local = max(0, self.minute + offsets[at + 1])
        self.day = local // DAY_MINUTES
        self.minute_of_day = local % DAY_MINUTES
