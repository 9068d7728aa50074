"""A spreadsheet of people, one a row."""

import re
from typing import Any

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import card_cells, columns, gates, group_cells, judging, stray_rows
from tapgate_tools.sheets.listing import NOTHING, Hints, Line, Listing, StruckCell, quoted, visible
from tapgate_tools.sheets.questions import Unanswered
from tapgate_tools.sheets.standing import Says, says
from tapgate_tools.sheets.table import Table, bare
from tapgate_tools.sheets.validity import Validity
from tapgate_tools.text import count, sheet_text

_IGNORED_SHOWN = 40
_NAME_WITH_REMARK = re.compile(r"(.+?)\s*(?:[(\[\uff08]| [-\u2013] )(.+?)[)\]\uff09]?")


def read(table: Table, hints: Hints, listing: Listing) -> None:
    table.body = stray_rows.without_remarks(table, listing)
    table.body, under_lapsed = stray_rows.without_subheadings(table, listing)
    fields = judging.fields_of(table, table.answers, hints.site.today, listing.notes)
    rows = _Rows(table, fields, hints, listing)
    _note_unused(table, fields, listing)
    for line in table.body:
        try:
            rows.read(line, line.number in under_lapsed)
        except ValueError as error:
            listing.problems.append((line.number, str(error)))
    if rows.gates.questions and not listing.problems:
        raise Unanswered(rows.gates.questions)


class _Rows:
    def __init__(self, table: Table, fields: dict[int, str], hints: Hints, listing: Listing) -> None:
        self._table, self._fields, self._listing = table, fields, listing
        self._today = hints.site.today
        self._places = {name: [at for at in sorted(fields) if fields[at] == name] for name in columns.FIELDS}
        self._name_places = [at for part in columns.NAME_PARTS for at in self._places[part]]
        if not self._name_places:
            raise ToolError("No column is left for the names; say which one with --column 'HEADING=name'.")
        self._uid_format = card_cells.format_of(table, fields, hints, listing)
        self._validity = Validity(table, fields, hints, listing.notes)
        texts = (
            line.cells[at] for at in self._places["groups"] for line in table.body if at < len(line.cells)
        )
        cells = {text: visible(_unguarded(text)) for text in dict.fromkeys(texts)}
        groups = group_cells.read(cells.values(), hints.site.groups, listing.notes)
        self._groups = {text: groups[cell] for text, cell in cells.items()}
        self.gates = gates.Gates(table, fields)

    def read(self, line: Line, is_out: bool) -> None:
        """Raises ValueError with a sentence on the row's fault."""
        table, cells = self._table, line.cells
        if any(cells[len(table.headings) :]):
            raise ValueError(
                "it has more cells than the header; give each column a heading, and put quotation marks"
                " around a value that holds the separator."
            )
        if stray_rows.has_other_separator(line, table):
            raise ValueError("its values have another separator than the header's; use the same throughout.")
        if not any(visible(cells[at]) for at in self._fields if at < len(cells)):
            self._listing.leave_out(line.number, "it has values only in columns that are ignored.")
            return
        values = self._validity.read(line) | self._others(line)
        name, is_marked = self._name(line)
        is_barred = (last := values.pop("barred_until", None)) and last >= self._today
        if is_out or is_marked or is_barred or self.gates.shuts_out(line):
            values["revoked"] = True
        self._listing.add(line.number, name, values)

    def _others(self, line: Line) -> dict[str, Any]:
        read, values, cards = self._table.read, dict[str, Any](), []
        for at, field in self._fields.items():
            if at >= len(line.cells):
                continue
            if field == "uid":
                cards += read(line, at, lambda text: card_cells.cards_in(text, self._uid_format))
            elif field == "partial_number":
                cards += read(line, at, lambda text: card_cells.cards_in(text, None))
            elif field == "groups":
                values["groups"] = read(line, at, self._groups.__getitem__)
            elif field == "group":
                group = group_cells.as_group(self._table.label(at)).lower()
                values.setdefault("group_flags", {})[group] = says(bare(line.cells[at])) is Says.YES
            elif field == "id" and (text := read(line, at, _member_number)):
                values["id"] = text
        return values | card_cells.as_values(cards)

    def _name(self, line: Line) -> tuple[str, bool]:
        """And whether it is marked as shut out: struck through, or as in "Bo Sample (left)"."""
        parts, mark = [], ""
        for at in self._name_places:
            text = self._table.read(line, at, _unguarded) if at < len(line.cells) else ""
            if text and isinstance(line.cells[at], StruckCell):
                mark = "struck through"
            found = _NAME_WITH_REMARK.fullmatch(text)
            if found and gates.is_suspect(found[2]):
                text, mark = found[1], f"marked {quoted(found[2])}"
            parts.append(text)
        name = " ".join(filter(None, parts))
        if mark:
            self._listing.note(line.number, f"{name} is {mark}, and so is shut out.")
        return name, bool(mark)


def _note_unused(table: Table, fields: dict[int, str], listing: Listing) -> None:
    if table.skipped:
        listing.notes.append(f"Skipped {count(table.skipped, 'row')} above the header.")
    filled = set(table.filled_columns())
    ignored = [
        quoted(heading) if heading else f"number {at + 1} (no heading)"
        for at, heading in enumerate(table.headings)
        if at not in fields and (heading or at in filled)
    ]
    if ignored:
        more = f" and {len(ignored) - _IGNORED_SHOWN:,} more" if len(ignored) > _IGNORED_SHOWN else ""
        listing.notes.append(
            f"Ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored[:_IGNORED_SHOWN])}{more};"
            " no limit there applies. To read one, add an option like --column 'HEADING=valid_until'."
        )
    last = max(fields)
    if short := [line.number for line in table.body if len(line.cells) <= last]:
        listing.note(short[0], f"it ends before the last column ({count(len(short), 'row')} in all).")


def _member_number(text: str) -> str:
    text = visible(_unguarded(text))
    if re.fullmatch(r"\d([.,]\d+)?E\+\d+", text):
        raise ValueError("was rounded to scientific notation by a spreadsheet; format the column as text.")
    return "" if text.casefold() in NOTHING else re.sub(r"(?<=\d)\.0$", "", text)


def _unguarded(text: str) -> str:
    """Without the apostrophe that an export puts before what would be a formula, or another's ="..."."""
    if text.startswith('="'):
        return bare(text)
    return text[1:] if text.startswith("'") and sheet_text(text[1:]) == text else text
