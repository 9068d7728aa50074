"""The time of day after a date, as in a guest's `2027-03-25 18:00`."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from tapgate_tools.site import times

CLOCK = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(:\d\d([.,]\d+)?)? ?(?P<half>[ap]m|uhr)?"
    r" ?(?P<zone>z|utc|gmt|(?P<hours>[+-]\d\d):?(?P<minutes>\d\d)?)?$"
)
_PART_OF_A_DAY = re.compile(r"\d{5}[.,](\d+)")  # after a spreadsheet's day number
_LAST_MINUTE = times.DAY_MINUTES - 1


def minute_in(text: str) -> tuple[int, tzinfo | None] | None:
    """Since midnight, and the zone if the cell names one. Raises ValueError with the rest of a sentence."""
    if serial := _PART_OF_A_DAY.fullmatch(text):
        return round(float(f"0.{serial[1]}") * times.DAY_MINUTES), None
    if not (clock := CLOCK.search(text)):
        return None
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if clock["half"] in ("am", "pm"):
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    offset = timedelta(hours=abs(int(clock["hours"] or 0)), minutes=int(clock["minutes"] or 0))
    if minute > 59 or hour * 60 + minute > times.DAY_MINUTES or offset.days:
        raise ValueError("has a time that no clock shows; write it as in 2027-03-25 18:00.")
    zone = timezone(-offset if "-" in (clock["hours"] or "") else offset) if clock["zone"] else None
    return hour * 60 + minute, zone


class Clocks:
    def __init__(self, zone: str, heading: str) -> None:
        self._zone = ZoneInfo(zone)
        self._written_in = UTC if re.search(r"\b(utc|gmt)\b", heading.lower()) else None

    def limit(self, day: date, clock: tuple[int, tzinfo | None], is_end: bool, starts_timed: bool) -> date:
        """A database writes a whole day with 00:00 or 23:59. After a start at 18:00, 00:00 is midnight."""
        minute, zone = clock
        if (minute == 0 and not (is_end and starts_timed)) or (is_end and minute >= _LAST_MINUTE):
            return day
        moment = datetime.combine(day, time(), zone or self._written_in) + timedelta(minutes=minute)
        return times.as_limit(moment, self._zone, is_end)
