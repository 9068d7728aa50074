"""CSV and its kin. The separator is the one under which a header appears."""

import csv
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import StringIO
from itertools import islice

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns
from tapgate_tools.sheets.listing import Line

SEPARATORS = ",;\t|\uff0c"
_RULE = re.compile(r"[-=:+]{3,}")  # a line drawn under the header
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


class _Unclosed(ToolError):
    """Under another separator it may not be."""


def read(text: str, chosen: Mapping[str, str]) -> Iterator[Line]:
    """The rows that hold anything."""
    source = StringIO(text.rstrip("\x1a\0"), newline=None).readlines()
    if source and (declared := _DECLARED.fullmatch(source[0])) and declared[1] not in '" ':
        return _lines(["\n", *source[1:]], declared[1])

    def fit(separator: str) -> tuple[tuple[int, int], int]:
        best = (0, 0), 0
        with suppress(_Unclosed):
            for line in islice(_lines(source, separator), columns.HEADER_SEARCH_ROWS):
                best = max(best, (columns.score(line.cells, chosen), len(line.cells)))
        return best

    return _lines(source, max(SEPARATORS, key=fit))


def split_column(lines: list[Line], chosen: Mapping[str, str]) -> list[Line]:
    """A spreadsheet that expects another separator puts each line whole into its first column."""
    text = "".join(" ".join(line.cells[0].splitlines()) + "\n" for line in lines)
    return [Line(lines[number - 1].number, cells) for number, cells in read(text, chosen)]


def _lines(source: list[str], separator: str) -> Iterator[Line]:
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    number, start = 1, 0
    try:
        for cells in reader:
            if len(cells) > columns.MAX_COLUMNS:
                raise columns.TooWide
            # Stray quotes within a line do no harm. One that runs on swallows the rows after it.
            if reader.line_num > start + 1 or (cells[-1:] and cells[-1].endswith("\n")):
                record = source[start : reader.line_num]
                next(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in cells]
            if any(cell and not _RULE.fullmatch(cell) for cell in cells):
                yield Line(number, cells)
            number, start = number + 1, reader.line_num
    except csv.Error:
        raise _Unclosed(
            f"Row {number} has a quotation mark that is never closed, or a huge cell; mend that row."
        ) from None
