"""Writing people so that a spreadsheet neither runs nor rounds a cell, and an import gets the same people."""

import csv
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from tapgate_tools.files import replacing
from tapgate_tools.sheets import group_cells
from tapgate_tools.site.people import Person
from tapgate_tools.text import sheet_text

SUFFIXES = (".csv", ".tsv", ".xlsx")
HEADINGS = ("name", "uid", "groups", "valid_from", "valid_until", "revoked", "partial_number", "id")
_ALWAYS_WRITTEN = 5
_LOOKS_NUMERIC = re.compile(r"\d+(E\d+)?")
# What XML cannot hold, and text that would pass for its escape.
_NEEDS_ESCAPE = re.compile("[\0-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

Cells = Sequence[str | date | None]


def write(path: Path, people: Sequence[Person]) -> None:
    """The suffix chooses the format. The last three columns are written only if someone needs them."""
    suffix = path.suffix.lower()
    rows = [_cells(person, typed=suffix == ".xlsx") for person in people]
    used = [at for at in range(len(HEADINGS)) if at < _ALWAYS_WRITTEN or any(row[at] for row in rows)]
    table = [[row[at] for at in used] for row in (HEADINGS, *rows)]
    with replacing(path) as draft:
        if suffix == ".xlsx":
            _write_workbook(draft, table)
        else:
            _write_text(draft, table, "," if suffix == ".csv" else "\t")


def _cells(person: Person, typed: bool) -> Cells:
    def spelled(uid: bytes) -> str:
        text = uid.hex().upper()
        # Or a spreadsheet would make a number of it.
        return uid.hex(":").upper() if not typed and _LOOKS_NUMERIC.fullmatch(text) else text

    cards, groups = "; ".join(map(spelled, person.uids)), group_cells.as_cell(person.groups)
    partial = person.partial.text if person.partial else None
    revoked = "yes" if person.revoked else None
    return person.name, cards, groups, person.valid_from, person.valid_until, revoked, partial, person.id


def _write_text(path: Path, table: Sequence[Cells], separator: str) -> None:
    rows = [[sheet_text(str(cell or "")) for cell in row] for row in table]
    # Excel takes a file with no byte-order mark for the local code page.
    encoding = "ascii" if all(cell.isascii() for row in rows for cell in row) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)


def _write_workbook(path: Path, table: Sequence[Cells]) -> None:
    from openpyxl import Workbook  # slow to load
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("People")
    sheet.freeze_panes = "A2"
    for letter in "ABCDEFGH":
        sheet.column_dimensions[letter].width = 24
    for letter in "ABCH":
        sheet.column_dimensions[letter].number_format = "@"  # for rows that are typed in later

    def cell_for(value: str | date | None) -> object:
        if not value or isinstance(value, date):
            return value or None
        text = sheet_text(value) if value.startswith("'") else value  # an import drops one such apostrophe
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    for row in table:
        sheet.append([cell_for(value) for value in row])
    book.save(path)
