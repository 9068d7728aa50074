"""Dates, opening hours and time zones: from what people write to the numbers that a door uses."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from tapgate_tools.site.names import did_you_mean

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
FIRST_DATE = EPOCH.date()
LAST_DATE = date(2100, 12, 31)
HOLIDAY = 7
_UNIX_EPOCH_GAP_S = int(EPOCH.timestamp())
DAY_MINUTES = 24 * 60
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holidays")
_CLOCK = r"(\d{1,2})[:.]([0-5]\d)"
_WINDOW = re.compile(rf"(\D+?)(?:{_CLOCK} ?- ?{_CLOCK})?")
_TIME = r"\d{1,2}:\d\d(:\d\d)?"
_MOMENT = re.compile(rf"\d{{4}}-\d\d-\d\d([ T]{_TIME}(\.\d+)?( ?Z| ?[+-][\d:]+)?)?")
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014\u2212", "-----")


class Minute(datetime):
    """A start or an end that has a time of day, by the site's clocks. It stands wherever a date may."""

    def __str__(self) -> str:
        return self.isoformat(" ", "minutes")


def day_number(day: date) -> int:
    return day.toordinal() - FIRST_DATE.toordinal()


def minute_of(limit: date | None, otherwise: int) -> int:
    return limit.hour * 60 + limit.minute if isinstance(limit, datetime) else otherwise


def limit_of(day: int, minute: int) -> date:
    """A date, if the minute is the day's start or its end."""
    found = date_of(day)
    return Minute(found.year, found.month, found.day, *divmod(minute, 60)) if minute % DAY_MINUTES else found


def as_limit(moment: datetime, zone: ZoneInfo, is_end: bool) -> date:
    """Access starts or ends as that minute begins. Midnight gives a date: for an end, the day before."""
    local = moment.astimezone(zone) if moment.tzinfo else moment
    minute = minute_of(local, 0)
    return limit_of(day_number(local) - (is_end and not minute), minute)


def parse_limit(text: str, zone: ZoneInfo, is_end: bool) -> date:
    """A date, or a date and a time, as `as_limit` gives it."""
    text = " ".join(text.split())
    if ":" not in text and " " not in text:
        return parse_date(text)
    if midnight := re.fullmatch(r"(\S+)[ T]24:00", text):
        return parse_date(midnight[1]) + timedelta(days=not is_end)
    return as_limit(parse_moment(text, zone), zone, is_end)


def date_of(day: int) -> date:
    return FIRST_DATE + timedelta(days=day)


def seconds_of(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(seconds=1)


def moment_of(seconds: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(_UNIX_EPOCH_GAP_S + seconds, zone)


def iso_time(seconds: int | None, zone: ZoneInfo) -> str | None:
    """As JSON and CSV give a time: with the zone's offset, or None if it is not known."""
    return None if seconds is None else moment_of(seconds, zone).isoformat()


def now() -> int:
    return seconds_of(datetime.now(UTC))


def parse_zone(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        by_city = [zone for zone in zones if zone.lower().endswith("/" + str(name).lower().replace(" ", "_"))]
        advice = did_you_mean(by_city[0] if by_city else str(name), zones, "use a name like Europe/Oslo")
        raise ValueError(f"there is no time zone '{name}'; {advice}") from None


def parse_date(value: object) -> date:
    try:
        day = date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"'{value}' is not a date; write year-month-day, as in 2027-03-25.") from None
    if not FIRST_DATE <= day <= LAST_DATE:
        raise ValueError(f"{day} is out of range; use a date from 2000 to {LAST_DATE.year}.")
    return day


def parse_moment(text: str, zone: ZoneInfo) -> datetime:
    """A date with or without a time, or a time today. It is in the site's zone unless it has an offset."""
    text = text.strip()
    if re.fullmatch(_TIME, text):
        text = f"{datetime.now(zone).date()} {text}"
    moment = None
    if _MOMENT.fullmatch(text):  # left alone, Python would read 18.30 as just after 18:00
        with suppress(ValueError):
            moment = datetime.fromisoformat(re.sub(r"(?<=[ T])(\d:)", r"0\1", text))
    if moment is None:
        raise ValueError(f"'{text}' is not a time; write it as in '2027-03-25 18:30'.")
    parse_date(moment.date())
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def parse_holiday(value: object) -> list[tuple[int, int]]:
    """(first day, last day) pairs for `2027-04-02`, `2027-07-05..2027-07-25` or, every year, `12-25`."""
    if yearly := re.fullmatch(r"(\d\d)-(\d\d)", str(value).strip()):
        month, day = map(int, yearly.groups())
        try:
            return [(day_number(date(year, month, day)),) * 2 for year in range(2025, LAST_DATE.year + 1)]
        except ValueError:
            raise ValueError(f"'{value}' is not a day in every year; write month-day, as in 12-25.") from None
    first, dots, last = str(value).partition("..")
    days = day_number(parse_date(first)), day_number(parse_date(last if dots else first))
    if days[0] > days[1]:
        raise ValueError(f"'{value}' ends before it starts; put the first day first.")
    return [days]


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) >= 3 and name.startswith(word):
            return number
    known = [*(name[:3] for name in _DAYS[:HOLIDAY]), *_DAYS, "daily"]
    raise ValueError(f"there is no day '{word}'; {did_you_mean(word, known, 'use mon to sun, or holiday')}")


def _days(word: str) -> list[int]:
    if word == "daily":
        return list(range(len(_DAYS)))
    first, dash, last = word.partition("-")
    if not dash:
        return [_day(word)]
    start, end = _day(first), _day(last)
    if HOLIDAY in (start, end):
        raise ValueError(f"'{word}' is not a range of weekdays; write it as in 'sat-sun, holiday'.")
    return [(start + step) % 7 for step in range((end - start) % 7 + 1)]


def parse_windows(value: object) -> list[tuple[int, int, int]]:
    """(day, start minute, end minute) for each day of `mon-fri, holiday 22:00-06:00`."""
    found = _WINDOW.fullmatch(" ".join(str(value).lower().translate(_DASHES).split()))
    words = re.findall(r"[^ ,]+", re.sub(" ?- ?", "-", found[1])) if found else []
    if not found or not words:
        raise ValueError(f"'{value}' is not days and hours; write it as in 'mon-fri 08:00-18:00'.")
    start, end = 0, DAY_MINUTES
    if found[2]:
        start, end = int(found[2]) * 60 + int(found[3]), int(found[4]) * 60 + int(found[5])
    if start >= DAY_MINUTES or end > DAY_MINUTES:
        raise ValueError(f"'{value}' has a time past 24:00; write a night as in 22:00-06:00.")
    if start == end:
        raise ValueError(f"'{value}' starts when it ends; write a whole day as 00:00-24:00.")
    if end < start:
        end += DAY_MINUTES
    return [(day, start, end) for word in words for day in _days(word)]


@cache
def offset_table(zone: ZoneInfo) -> tuple[int, ...]:
    """UTC minute, offset in minutes, UTC minute, ... for every change of the zone's offset, 2024 to 2100."""

    def offset(minute: int) -> int:
        return (moment_of(minute * 60, zone).utcoffset() or timedelta()) // timedelta(minutes=1)

    step = 3 * DAY_MINUTES  # no zone has kept an offset for less than this
    first = day_number(date(2024, 1, 1)) * DAY_MINUTES  # a door trusts no earlier clock
    table = [0, offset(first)]
    for low in range(first, (day_number(LAST_DATE) + 1) * DAY_MINUTES, step):
        high = low + step
        if offset(high) != table[-1]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == table[-1] else (low, middle)
            table += high, offset(high)
    return tuple(table)
