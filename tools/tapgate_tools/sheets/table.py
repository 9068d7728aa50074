"""A table with a header: from its cells to people's values."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, count
from typing import Any, TypeVar

from tapgate_tools.errors import ToolError
from tapgate_tools.moved import moved
from tapgate_tools.sheets import answers, columns
from tapgate_tools.sheets.listing import NOTHING, Hints, Line, quoted, visible

_SHEET_ERROR = re.compile(r"#{3,}|#(N/A|NV|[A-Z/0]+[!?])|Err:\d{3}")
_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")
T = TypeVar("T")


class Values(list[str]):
    """What a column holds, without repeats or empty cells."""

    blanks: frozenset[str]  # how its empty cells are written, such as "-" or "none"


class Table:
    def __init__(self, lines: list[Line], hints: Hints, is_grid: bool) -> None:
        """In a grid, unlike in typed text, a row that is short or long has not slipped."""
        head = lines[: columns.HEADER_SEARCH_ROWS]
        if not head:
            raise ToolError("The file is empty; save the list again.")
        header = columns.find_header(head, answers.about_columns(hints))
        if not header:
            found = quoted(", ".join(max(head[:10], key=lambda line: sum(map(bool, line.cells))).cells))
            raise ToolError(
                f"No row has the heading 'name' (one reads {found}); add a header with it, or say which"
                " column has the names with --column 'HEADING=name'."
            )
        self.headings = header.cells
        self.skipped = head.index(header)
        self.titles = head[: self.skipped]
        # The header may be repeated, as on each page of a report.
        self.body = [line for line in lines[self.skipped + 1 :] if not _reads_alike(line, header)]
        if is_grid:
            width = len(self.headings)
            self.headings += [""] * (max(len(line.cells) for line in lines) - width)
            for line in self.body:
                line.cells.extend([""] * (width - len(line.cells)))
        self.answers = answers.Answers(hints, self.labels())
        self._hints = hints

    def label(self, column: int) -> str:
        """The heading, or something that --column can call a column without one."""
        return self.headings[column] if columns.key(self.headings[column]) else f"column {column + 1}"

    def labels(self) -> list[str]:
        return [self.label(column) for column in range(len(self.headings))]

    def filled_columns(self) -> list[int]:
        empty = set(range(len(self.headings)))
        for line in self.body:
            empty.difference_update(compress(count(), line.cells))
            if not empty:
                break
        return [at for at in range(len(self.headings)) if at not in empty]

    def values(self, column: int) -> Values:
        texts = dict.fromkeys(line.cells[column] if column < len(line.cells) else "" for line in self.body)
        values = Values(text for text in map(bare, texts) if text.casefold() not in NOTHING)
        values.blanks = frozenset(text for text in texts if bare(text).casefold() in NOTHING)
        return values

    def date_reader(
        self, fields: dict[str, int], order: str | None, notes: list[str]
    ) -> Callable[[Line], dict[str, Any]]:
        """The released way to `Validity.read`."""
        places = {at: name for name, at in fields.items()}
        validity = moved("sheets.validity", "Validity")
        read: Callable[[Line], dict[str, Any]]
        read = validity(self, places, replace(self._hints, date_order=order), notes).read
        return read

    def read(self, line: Line, column: int, parse: Callable[[str], T]) -> T:
        """Raises ValueError with a sentence that names the cell."""
        text = line.cells[column]
        try:
            if text.startswith(("#", "Err")) and _SHEET_ERROR.fullmatch(text):
                raise ValueError("is a formula's or a narrow column's error, not a value; enter the value.")
            return parse(text)
        except ValueError as error:
            raise ValueError(f"{quoted(text)} under {quoted(self.headings[column])} {error}") from None


def _reads_alike(line: Line, header: Line) -> bool:
    """Whatever the case, and the byte-order mark that a file brings along when it is appended to another."""
    return len(line.cells) == len(header.cells) and all(
        visible(cell).strip('"').casefold() == visible(heading).casefold()
        for cell, heading in zip(line.cells, header.cells, strict=True)
    )


def bare(text: str) -> str:
    """Without the ="..." or the apostrophe that keeps a spreadsheet from reading a number into it."""
    if text.isascii() and text[:1].isalnum() and text[-1].isalnum():
        return text
    wrapped = _AS_TEXT.fullmatch(text := visible(text))
    return wrapped[1] or wrapped[2] or "" if wrapped else text
