"""A spreadsheet of people, one a row."""

import re
from functools import cache
from typing import Any

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, stray_rows, uids
from tapgate_tools.sheets.listing import NOTHING, Hints, Line, Listing, quoted, visible
from tapgate_tools.sheets.table import Table, bare
from tapgate_tools.text import count, sheet_text

_YES = {"yes", "y", "true", "1", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "да", "是", "✓", "✔"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux", "нет", "否"}
_IN_GOOD_STANDING = {"active", "enabled", "current", "valid", "ok", "aktiv", "actif", "activo"}
_SHUT_OUT = {"revoked", "blocked", "disabled", "inactive", "suspended", "banned", "expired", "gesperrt"}
_ANSWERS = _YES | _NO | _IN_GOOD_STANDING | _SHUT_OUT
_LIST_MARK = re.compile(r"\s*[,;|\n、\uff0c\uff1b]\s*")
_NO_GROUP = NOTHING | {"/", "&", "+"}


def read(table: Table, hints: Hints, listing: Listing) -> None:
    fields = columns.assign(table.headings, hints.columns)
    name_columns = [fields[part] for part in columns.NAME_PARTS if part in fields]
    if not name_columns:
        raise ToolError("No column is left for the names; say which one with --column 'HEADING=name'.")
    body = table.body = stray_rows.without_remarks(table, listing)

    def filled(name: str) -> list[tuple[int, str]]:
        at = fields.get(name)
        cells = ((line.number, line.cells[at]) for line in body if at is not None and at < len(line.cells))
        return [(number, text) for number, text in cells if text.casefold() not in NOTHING]

    if "active" in fields and columns.key(table.headings[fields["active"]]) == "status":
        statuses = {text.casefold() for _, text in filled("active")}
        if statuses.isdisjoint(_ANSWERS):
            del fields["active"]  # a status of another kind, such as "student"
    _note_unused(table, fields, listing)
    if "uid" in fields:
        _check_numbers(table.headings[fields["uid"]], filled("uid"), hints.uid_format, listing)
    read_dates = table.date_reader(fields, hints.date_order, listing.notes)
    # Spaces part the groups, unless the file has shown that its groups' names have spaces in them.
    lists = ([*filter(None, _LIST_MARK.split(text))] for text in {text for _, text in filled("groups")})
    spaced = any(len(groups) > 1 and " " in "".join(groups) for groups in lists)
    read_groups = cache(lambda text: _groups(text, spaced))
    parsers = {
        "partial_number": lambda text: _card(text, None),
        "uid": lambda text: _card(text, hints.uid_format or "hex"),
        "groups": lambda text: {"groups": read_groups(text)},
        "revoked": lambda text: {"revoked": True} if text and _is_yes(text, _SHUT_OUT) else {},
        "active": lambda text: {} if _is_yes(text, _IN_GOOD_STANDING) else {"revoked": True},
    }
    readers = [(fields[name], parse) for name, parse in parsers.items() if name in fields]

    def read_row(line: Line) -> None:
        cells = line.cells
        if any(cells[len(table.headings) :]):
            raise ValueError(
                "it has more cells than the header; give each column a heading, and put quotation marks"
                " around a value that holds the separator."
            )
        if stray_rows.has_other_separator(line, table):
            raise ValueError("its values have another separator than the header's; use the same throughout.")
        if not any(visible(cells[at]) for at in fields.values() if at < len(cells)):
            listing.leave_out(line.number, "it has values only in columns that are ignored.")
            return
        values = read_dates(line)
        for column, parse in readers:
            if column < len(cells):
                values |= table.read(line, column, parse)
        parts = [table.read(line, at, _unguarded) for at in name_columns if at < len(cells)]
        listing.add(line.number, " ".join(parts), values)

    for line in body:
        try:
            read_row(line)
        except ValueError as error:
            listing.problems.append((line.number, str(error)))


def _note_unused(table: Table, fields: dict[str, int], listing: Listing) -> None:
    if table.skipped:
        listing.notes.append(f"Skipped {count(table.skipped, 'row')} above the header.")
    used = {at for line in table.body for at, cell in enumerate(line.cells) if cell}
    ignored = [
        quoted(heading) if heading else f"number {at + 1} (no heading)"
        for at, heading in enumerate(table.headings)
        if at not in fields.values() and (heading or at in used)
    ]
    if ignored:
        listing.notes.append(
            f"Ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}; no limit there applies."
            " To read one, add an option like --column 'HEADING=valid_until'."
        )
    last = max(fields.values())
    if short := [line.number for line in table.body if len(line.cells) <= last]:
        listing.note(short[0], f"it ends before the last column ({count(len(short), 'row')} in all).")


def _check_numbers(heading: str, cells: list[tuple[int, str]], uid_format: str | None, to: Listing) -> None:
    """What shows only in the column as a whole."""
    if uid_format is None and re.search("dec|rever|wieg|lsb|little", heading.lower()):
        raise ToolError(f"The heading {quoted(heading)} says that this is not plain hex; add --uid-format.")
    cells = [(number, uids.plain_digits(bare(text))) for number, text in cells]
    if not cells or not all(text.isdigit() for _, text in cells):
        return
    number, text = cells[0]
    if uid_format is None and "uid" in columns.key(heading):
        to.notes.append(f"Read {text} and the like as hex; if they are decimal, use --uid-format.")
    elif uid_format is None:
        advice = "add --uid-format hex, decimal, decimal-reversed or wiegand26"
        to.problems.append((number, f"{quoted(text)} may be hex or decimal, like the others; {advice}."))
    elif uid_format.startswith("decimal"):
        long = [(number, text) for number, text in cells if len(text.lstrip("0")) > 15]
        if long and not any(text.lstrip("0")[15:].strip("0") for _, text in long):
            cause = "ends in zeros after 15 digits, as when a spreadsheet has rounded it"
            advice = "export the numbers again as text, or in hex"
            to.problems += [(number, f"{quoted(text)} {cause}; {advice}.") for number, text in long]


def _card(text: str, uid_format: str | None) -> dict[str, Any]:
    text = bare(text)
    if text.casefold() in NOTHING:
        return {}
    return uids.as_values(uids.parse(text, uid_format) if uid_format else uids.parse_partial(text))


def _groups(text: str, spaced: bool) -> tuple[str, ...]:
    parts = _LIST_MARK.split(visible(_unguarded(text)))
    groups = ["-".join(part.split()) for part in parts] if spaced else " ".join(parts).split()
    return tuple(group for group in groups if group.casefold() not in _NO_GROUP)


def _is_yes(text: str, also_yes: set[str]) -> bool:
    word = visible(text).casefold()
    if word not in _ANSWERS:
        raise ValueError("does not say yes or no; write one of those, or add --column 'HEADING=ignore'.")
    return word in _YES or word in also_yes


def _unguarded(text: str) -> str:
    """Without the apostrophe that an export puts before what would be a formula, or another's ="..."."""
    if text.startswith('="'):
        return bare(text)
    return text[1:] if text.startswith("'") and sheet_text(text[1:]) == text else text
