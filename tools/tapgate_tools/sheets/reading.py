"""Reading a list of people. The content says what kind of file it is, not the name."""

import re
from pathlib import Path

from tapgate_tools.errors import ToolError
from tapgate_tools.intake import foreign_kind
from tapgate_tools.sheets import answers, columns, decoding, delimited, esp_rfid, people_table, uhppoted
from tapgate_tools.sheets.listing import Hints, Line, Listing
from tapgate_tools.sheets.table import Table

MAX_FILE_BYTES = 100 * 10**6
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    rb"\{\\rtf": "rich text (RTF)",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML",
}
_FENCED = re.compile(r"\s*```\w*\s(.*)```\s*", re.DOTALL)


def read(path: Path, hints: Hints) -> Listing:
    """Raises ToolError for a fault of the whole file. Faults of single rows are in the listing."""
    raw = _contents(path)
    notes: list[str] = []
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from tapgate_tools.sheets import workbook  # openpyxl is slow to load

        listing = _from_lines(workbook.read(raw, hints, notes), hints, is_grid=True)
    elif kind := next((kind for start, kind in _NOT_READ.items() if re.match(start, raw)), foreign_kind(raw)):
        raise ToolError(f"{path.name} is {kind}, which is not read; save the list as xlsx or CSV.")
    else:
        text = decoding.decode(
            raw, hints.encoding, notes, lambda text: _from_text(text, hints).rows, hints.site
        )
        listing = _from_text(text, hints)
    listing.notes[:0] = notes
    given = {"option encoding": hints.encoding, "option sheet": hints.sheet}
    listing.answers |= {name: value for name, value in given.items() if value}
    return listing


def _from_text(text: str, hints: Hints) -> Listing:
    if fenced := _FENCED.fullmatch(text):  # as copied from a chat; the rows keep their numbers
        text = "\n" + fenced[1].lstrip("\n")
    if re.match(r'\s*(//.*\n\s*)?(\{|\[\s*[{"\]])', text):
        esp_rfid.read(text, hints, listing := Listing(answers=dict(hints.site.answers)))
        return listing
    return _from_lines(list(delimited.read(text, answers.about_columns(hints))), hints, is_grid=False)


def _from_lines(lines: list[Line], hints: Hints, is_grid: bool) -> Listing:
    chosen = answers.about_columns(hints)
    has_header = columns.find_header(lines[: columns.HEADER_SEARCH_ROWS], chosen)
    if not has_header and all(len(line.cells) == 1 for line in lines):
        lines, is_grid = delimited.split_column(lines, chosen), False
    table, listing = Table(lines, hints, is_grid), Listing()
    is_named = any(chosen.get(columns.key(heading)) == "name" for heading in table.headings)
    is_acl = columns.is_uhppoted(table.headings) and not is_named
    (uhppoted if is_acl else people_table).read(table, hints, listing)
    listing.answers = table.answers.kept
    return listing


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        # A pipe has no size, so the read is bounded too.
        if path.stat().st_size > MAX_FILE_BYTES or len(raw := file.read(MAX_FILE_BYTES + 1)) > MAX_FILE_BYTES:
            raise ToolError(f"{path.name} is larger than 100 MB; save only the list of people, or split it.")
    return raw
