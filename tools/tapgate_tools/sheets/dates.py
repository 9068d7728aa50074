"""Dates as people and spreadsheets write them. The file as a whole settles the order of day and month."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, timedelta, tzinfo
from itertools import islice

from tapgate_tools.sheets import clocks
from tapgate_tools.sheets.listing import NOTHING, DateCell
from tapgate_tools.site.times import FIRST_DATE, LAST_DATE

ORDERS = ("dmy", "mdy", "ymd")
_NO_LIMIT = NOTHING | {
    *("never", "unlimited", "no end", "forever", "lifetime", "life", "indefinite", "permanent", "no expiry"),
    *("nie", "unbefristet", "unbegrenzt", "lebenslang", "jamais", "illimité", "à vie", "nunca", "indefinido"),
    *("vitalicio", "nooit", "onbepaald", "onbeperkt", "levenslang", "永久", "长期", "终身"),
}
_SERIAL_ZERO = date(1899, 12, 30)  # databases write this, 1900 or 1970 for a day that never was
_SAMPLED = 200
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_RECENT_SERIAL = re.compile(r"4[3-9]\d{3}")  # 2017 to 2036
_TIME_ALONE = re.compile(r"\d\d?[:.h]\d\d(?![.\d])")
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|г)\b")
_YEAR_MAY_LEAD = re.compile(r"\d\d\. ?\d+\. ?\d\d?\.")  # Korean and Hungarian end in a dot
_PARTS = re.compile(r"\d+|[^\W\d]+")
# English, German, French, Spanish, Italian, Portuguese, Dutch and Russian, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari января",
    "february februar fevrier febrero febbraio fevereiro februari февраля",
    "march marz mrz mars marzo marco maart mrt марта",
    "april avril abril aprile апреля",
    "may mai mayo maggio maio mei мая",
    "june juni juin junio giugno junho июня",
    "july juli juillet julio luglio julho июля",
    "august aout agosto augustus августа",
    "september septembre septiembre settembre setembro сентября",
    "october oktober octobre octubre ottobre outubro октября",
    "november novembre noviembre novembro ноября",
    "december dezember decembre diciembre dicembre dezembro декабря",
)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text).casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _month(word: str) -> str:
    fits = [n for n, names in enumerate(_MONTHS, 1) if len(word) >= 3 and f" {word}" in f" {names}"]
    return str(fits[0]) if len(fits) == 1 else word


def _readings(text: str) -> dict[str, date]:
    """By order. A date that reads one way whatever the file's order has the one key ''."""
    text = _FILLER.sub(" ", clocks.CLOCK.sub("", _plain(text))).strip()
    if serial := _SERIAL.fullmatch(text):
        return {"": _SERIAL_ZERO + timedelta(days=int(serial[1]))}
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    parts = list(compact.groups()) if compact else _PARTS.findall(text)
    if len(parts) != 3:
        return {}
    orders: Iterable[str] = ORDERS
    certain = len(parts[0]) == 4 or not all(map(str.isdecimal, parts))
    if not parts[0].isdecimal():
        orders, parts[0] = ["mdy"], _month(parts[0])
    elif certain:
        orders, parts[1] = ["ymd" if len(parts[0]) == 4 else "dmy"], _month(parts[1])
    readings = {}
    for order in orders:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError, OverflowError):
                full_year = int(year) + (2000 if len(year) == 2 else 0)
                readings["" if certain else order] = date(full_year, int(month), int(day))
    return readings


def _roughly(text: str) -> dict[str, date]:
    """The end of a period, or a month. Neither is read as a limit, but either shows that there is one."""
    last = re.split(r" (?:-|\u2013|to|bis|au|a|tot) |~|至", text)[-1]
    if month := re.fullmatch(r"(20\d\d)\D+(\d\d?)\D?|(\w+)\W+(20\d\d)", last):
        last = f"{month[1] or month[4]} {month[2] or month[3]} 28"
    return _readings(last)


def days_in(texts: Collection[str], serials: bool = False) -> list[date]:
    """The likely days of a column, whatever its order. Empty unless it is mostly dates.

    Five digits are more often a postcode than a day number, so they count with `serials`, or if all
    are of these decades.
    """
    serials = serials or (len(texts) > 1 and all(map(_RECENT_SERIAL.fullmatch, texts)))

    def likely(text: str) -> list[date]:
        if len(text) > 60 or not any(map(str.isdigit, text)) or (_SERIAL.fullmatch(text) and not serials):
            return []
        readings = _readings(text) or _roughly(text)
        if len(readings) > 1:
            readings.pop("ymd", None)
        # A two-digit year such as 85 is a birthday's.
        days = (day if day.year < 2060 or str(day.year) in text else FIRST_DATE for day in readings.values())
        return [day for day in days if day >= _SERIAL_ZERO and (day <= LAST_DATE or day.year == 9999)]

    sample = [text for text in islice(texts, _SAMPLED) if text.casefold() not in _NO_LIMIT]
    if 2 * sum(bool(likely(text)) for text in sample) < len(sample):
        return []
    return [day for text in texts for day in likely(text)]


def clock_in(text: str) -> tuple[int, tzinfo | None] | None:
    """As `clocks.minute_in`."""
    return clocks.minute_in(_plain(text))


class Dates:
    """Reads the dates of one file, given all of its date cells."""

    def __init__(
        self, cells: Iterable[str], order: str | None, notes: list[str], earlier: str | None = None
    ) -> None:
        """`earlier` is the order of an earlier file. It counts only where this one leaves it open."""
        texts = dict.fromkeys(cells)
        self._readings = {text: _readings(text) for text in texts}
        self._order = order
        self._known: dict[str, date | None] = {}
        open_ones = {text: found for text, found in self._readings.items() if found and "" not in found}
        self._orders = {order} if order else set(ORDERS).intersection(*open_ones.values())
        if open_ones and earlier in self._orders and len(self._orders) > 1:
            self._orders = {str(earlier)}
            notes.append(f"Read the dates in the order {earlier}, as in an earlier import.")
        if "dmy" in self._orders and all(re.match(r"\d+\. ?\d+\.", text) for text in open_ones):
            self._orders.discard("mdy")  # no locale puts the month first and then a dot
            if open_ones and "ymd" in self._orders and not any(map(_YEAR_MAY_LEAD.fullmatch, open_ones)):
                self._orders = {"dmy"}
                text, found = next(iter(open_ones.items()))
                notes.append(f"Read {text} as {found['dmy']}; if the year is first, add --date-order ymd.")
        # A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text.
        converted = (text for text in texts if isinstance(text, DateCell))
        self._half_converted = bool(open_ones) and all(int(text[8:10]) <= 12 for text in converted)
        if serial := next((text for text in texts if _SERIAL.fullmatch(text)), None):
            notes.append(f"Read {serial} as a spreadsheet's day number: {self._readings[serial]['']}.")

    def read(self, text: str) -> date | None:
        """None for no limit. Raises ValueError with the rest of a sentence that starts with the value."""
        if text not in self._known:
            self._known[text] = self._read(text)
        return self._known[text]

    def _read(self, text: str) -> date | None:
        if text.casefold() in _NO_LIMIT:
            return None
        readings = self._readings[text]
        if not readings and _TIME_ALONE.match(text):
            raise ValueError("is a time with no date; put both in one cell, as in 2027-03-25 18:00.")
        if not readings:
            raise ValueError("is not a date; write year-month-day, as in 2027-03-25.")
        day = readings.get("") or self._choose(readings)
        if isinstance(text, DateCell) and self._half_converted and day.day != day.month:
            raise ValueError(
                "is a date cell among dates left as text, so the spreadsheet may have swapped its day and"
                " month; check those cells, and write the others as in 2027-03-25."
            )
        if day.year == 9999:  # how databases write "never"
            return date.max
        if not _SERIAL_ZERO <= day <= LAST_DATE:
            raise ValueError(f"reads as {day}; use a date from 2000 to 2100.")
        return max(day, FIRST_DATE)

    def _choose(self, readings: dict[str, date]) -> date:
        if not self._orders:
            raise ValueError(
                "is among dates that put day and month in both orders; write them as in 2027-03-25."
            )
        fitting = {order: day for order, day in readings.items() if order in self._orders}
        if not fitting:
            raise ValueError(f"is not a date in the order {self._order}; mend it, or change --date-order.")
        if len(set(fitting.values())) > 1:
            choices = " or ".join(f"--date-order {order} for {day}" for order, day in fitting.items())
            raise ValueError(f"is ambiguous, and no other date shows the order; add {choices}.")
        return next(iter(fitting.values()))
