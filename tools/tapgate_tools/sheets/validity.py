"""From a table's columns of dates to when each person's access starts and ends."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from typing import Any

from tapgate_tools.sheets import dates
from tapgate_tools.sheets.clocks import Clocks
from tapgate_tools.sheets.listing import NOTHING, Hints, Line
from tapgate_tools.sheets.table import Table, bare
from tapgate_tools.site import times

# Starts come first, since the reading of an end depends on them.
_FIELDS = ("valid_from", "valid_until", "barred_until")


class Validity:
    def __init__(self, table: Table, fields: Mapping[int, str], hints: Hints, notes: list[str]) -> None:
        self._table = table
        self._places = {at: name for name in _FIELDS for at, field in fields.items() if field == name}
        self._clocks = {at: Clocks(hints.site.zone, table.headings[at]) for at in self._places}
        self._known: dict[tuple[int, bool, str], date | None] = {}  # most dates are in many rows
        cells = (line.cells[at] for line in table.body for at in self._places if at < len(line.cells))
        headings = [table.headings[at] for at in self._places]
        order = hints.date_order
        earlier = table.answers.option("date_order", order, headings)
        pattern = re.search(r"\b(d)d\W(m)m\Wyy|\b(m)m\W(d)d\Wyy", " ".join(headings).lower())
        if pattern and not order:
            order = "".join(filter(None, pattern.groups())) + "y"
        self._dates = dates.Dates(map(bare, cells), order, notes, earlier)

    def read(self, line: Line) -> dict[str, Any]:
        """The row's dates, as far as it has such cells. Of several, the narrowest. Raises as `Table.read`."""
        found: dict[str, Any] = {}
        for at, name in self._places.items():
            if at < len(line.cells):
                starts_timed = isinstance(found.get("valid_from"), datetime)
                if (cell := (at, starts_timed, line.cells[at])) not in self._known:
                    self._known[cell] = self._table.read(line, at, partial(self._limit, at, starts_timed))
                limit, other = self._known[cell], found.get(name)
                found[name] = _narrower(name, limit, other) if limit and other else limit or other
        if found.get("valid_until") == times.FIRST_DATE and "valid_from" in found:
            found["valid_from"] = None  # or it would end before it starts
        return found

    def _limit(self, at: int, starts_timed: bool, text: str) -> date | None:
        name, text = self._places[at], bare(text)
        day = self._dates.read(text)
        if name == "barred_until":
            return day or (None if text.casefold() in NOTHING else date.max)
        if day == date.max and name == "valid_from":
            raise ValueError("is a first day that never comes; use a date from 2000 to 2100.")
        if day is None or day == date.max:
            return None
        if day > times.FIRST_DATE and (clock := dates.clock_in(text)):
            return self._clocks[at].limit(day, clock, name == "valid_until", starts_timed)
        return day


def _narrower(name: str, one: date, other: date) -> date:
    is_end = name == "valid_until"

    def moment(limit: date) -> tuple[int, int]:
        return limit.toordinal(), times.minute_of(limit, times.DAY_MINUTES if is_end else 0)

    return min(one, other, key=moment) if is_end else max(one, other, key=moment)
