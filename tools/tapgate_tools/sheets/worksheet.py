"""The cells of one xlsx sheet, as the text that its author saw. ECMA-376 part 1, 18.3 and 18.4.

openpyxl's streaming reader takes three times as long, and shows neither merged cells nor that a formula
lacks its result. Both would pass for empty cells, and an empty date is no limit.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from functools import cache
from typing import IO
from xml.parsers import expat

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape

from tapgate_tools.sheets.columns import MAX_COLUMNS, TooWide
from tapgate_tools.sheets.listing import DateCell, Line, StruckCell

UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its result
_EXACT_BELOW = 10**15  # a spreadsheet keeps 15 digits
_is_date_format = cache(is_date_format)


@dataclass
class Context:
    """What a workbook's sheets share."""

    strings: list[str]
    number_formats: list[str]  # by style
    epoch: datetime
    struck_styles: frozenset[str] = frozenset()


class _Walker:
    """Gathers the text of each string or cell, without the readings that Japanese text carries."""

    def __init__(self) -> None:
        self._text = ""
        self._listening = self._phonetic = False

    def walk(self, source: IO[bytes], enough: Callable[[], bool] = bool) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        while not enough():
            chunk = source.read(1 << 16)
            parser.Parse(chunk, not chunk)
            if not chunk:
                break

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "t"):
            self._listening = not self._phonetic
        elif tag == "rPh":
            self._phonetic = True
        else:
            self.opened(tag, attributes)

    def _characters(self, text: str) -> None:
        if self._listening:
            self._text += text

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._listening = False
        if tag in ("c", "si"):
            text, self._text = self._text, ""
            self.found((unescape(text) if "_x" in text else text).strip())
        elif tag == "rPh":
            self._phonetic = False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Any element that does not hold text."""

    def found(self, text: str) -> None:
        raise NotImplementedError


class _Strings(_Walker):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []

    def found(self, text: str) -> None:
        self.strings.append(text)


class _Cells(_Walker):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self._context = context
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._has_formula = False
        self._number = cache(self._number_text)

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            if len(letters) > 3:
                raise TooWide
            self._column = column_index_from_string(letters) if letters else self._column + 1
            if self._column > MAX_COLUMNS:
                raise TooWide
            self._cell, self._has_formula = attributes, False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "f":
            self._has_formula = True
        elif tag == "is":
            self._text = ""  # some programs write a value as well as the text
        elif tag == "mergeCell":
            self._spread(*range_boundaries(attributes["ref"]))

    def found(self, text: str) -> None:
        kind = self._cell.get("t", "n")
        if not text:
            text = UNCALCULATED if self._has_formula and kind != "str" else ""
        elif kind == "n":
            text = self._number(text, int(self._cell.get("s", 0)))
        elif kind == "s":
            text = self._context.strings[int(text)]
        elif kind == "b":
            text = "FALSE" if text in ("0", "false") else "TRUE"
        if kind != "n" and self._cell.get("s") in self._context.struck_styles:
            text = StruckCell(text)
        if text:
            if not self.lines or self.lines[-1].number != self._row:
                self.lines.append(Line(self._row, []))
            _put(self.lines[-1].cells, self._column, text)

    def _number_text(self, text: str, style: int) -> str:
        value = float(text)
        shown_as = "".join(self._context.number_formats[style : style + 1])
        if _is_date_format(shown_as) and 61 <= value < 2_958_466:  # from March 1900 to the year 9999
            moment = from_excel(value, self._context.epoch)
            return DateCell(moment.date() if moment.time() == time() else moment)
        if abs(value) >= _EXACT_BELOW or "E+" in shown_as.upper():
            return f"{value:.2E}"
        digits = str(int(value) if value.is_integer() else value)
        return digits.zfill(len(shown_as)) if set(shown_as) == {"0"} else digits

    def _spread(self, column: int, first_row: int, _: int, last_row: int) -> None:
        """A date that is merged down several rows limits all of those people."""
        first, end = (bisect_left(self.lines, (row,)) for row in (first_row, last_row + 1))
        top, *below = self.lines[first:end] or [Line(0, [])]
        if top.number == first_row and column <= len(top.cells):
            for line in below:
                _put(line.cells, column, top.cells[column - 1])


def _put(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column - len(cells))
    cells[column - 1] = text


def shared_strings(source: IO[bytes]) -> list[str]:
    walker = _Strings()
    walker.walk(source)
    return walker.strings


def lines(source: IO[bytes], context: Context, limit: int | None = None) -> list[Line]:
    """The rows that hold anything, each up to its last value."""
    walker = _Cells(context)
    walker.walk(source, lambda: limit is not None and len(walker.lines) > limit)
    return walker.lines[:limit]
