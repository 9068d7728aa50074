"""An access control list of uhppoted: card numbers with no names, and a column for each door."""

import re

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, group_cells, uids, unfamiliar
from tapgate_tools.sheets.listing import Hints, Listing, quoted
from tapgate_tools.sheets.table import Table, bare
from tapgate_tools.sheets.validity import Validity
from tapgate_tools.site.people import PartialNumber

_OWN_COLUMNS = ("cardnumber", "from", "to", "")
_PROFILES = range(2, 255)
_DOOR_CELL = re.compile(r"[YN]|(\d{1,3})(\.0+)?", re.IGNORECASE)


def read(table: Table, hints: Hints, listing: Listing) -> None:
    keys = list(map(columns.key, table.headings))
    listing.named = False
    listing.notes.append(
        "This is a uhppoted list. With no names, each person is called after their card. Each door became"
        " a group, and each time profile a group like DOOR-profile-29, whose hours you set in site.toml."
        " A door here that allows everyone admits them all, whatever their Y or N."
    )
    doors = _doors(table, hints, listing)
    limits = {keys.index("from"): "valid_from", keys.index("to"): "valid_until"}
    validity = Validity(table, limits, hints, listing.notes)
    card_column = keys.index("cardnumber")
    uid_format = table.answers.option("uid_format", hints.uid_format, ["uhppoted"]) or hints.uid_format
    for line in table.body:
        try:
            if any(line.cells[len(keys) :]) or len(line.cells) <= max(card_column, *limits, *doors):
                raise ValueError("it has not as many cells as the header; mend it.")
            if not all(line.cells[at] for at in limits):
                raise ValueError("From or To is empty; give both dates.")
            card = table.read(line, card_column, lambda text: _card(bare(text), uid_format))
            suffixes = {door: table.read(line, at, _group_suffix) for at, door in doors.items()}
            groups = tuple(door + suffix for door, suffix in suffixes.items() if suffix is not None)
            name = f"Card {uids.plain_digits(bare(line.cells[card_column])).lstrip('0')}"
            listing.add(line.number, name, {"groups": groups, **validity.read(line), **uids.as_values(card)})
        except ValueError as error:
            listing.problems.append((line.number, str(error)))


def _doors(table: Table, hints: Hints, listing: Listing) -> dict[int, str]:
    """Column -> group. A column with no Y, N or profile in it is no door."""
    unwanted = {
        columns.key(heading) for heading in table.headings if table.answers.column(heading) == columns.IGNORE
    }
    doors, ignored = {}, []
    seen: set[str] = set()
    for at, heading in enumerate(table.headings):
        key = columns.key(heading)
        if key in seen - {""}:
            raise ToolError(f"The heading {quoted(heading)} is there twice; remove one.")
        seen.add(key)
        if key in _OWN_COLUMNS:
            continue
        column = unfamiliar.Column(heading, values := table.values(at), hints.site.today)
        is_door = key != "pin" and any(map(_DOOR_CELL.fullmatch, values))
        is_limit = columns.field_of(heading) in ("revoked", "active") or (
            column.plain_field() == "revoked"
            if is_door
            else column.plain_field() or column.question(columns.FIELDS)
        )
        if key not in unwanted and is_limit:
            raise ToolError(f"The column {quoted(heading)} is not a door; add a name column to have it read.")
        if key not in unwanted and is_door:
            doors[at] = group_cells.as_group(heading).lower()
        else:
            ignored.append(quoted(heading))
    if ignored:
        listing.notes.append(f"Ignored as not being doors: {', '.join(ignored)}.")
    return doors


def _card(text: str, uid_format: str | None) -> bytes | PartialNumber:
    if uid_format:
        return uids.parse(text, uid_format)
    try:
        return uids.parse(text, "wiegand26")
    except ValueError:
        return uids.parse(text, "wiegand34")


def _group_suffix(text: str) -> str | None:
    if text.upper() in ("Y", "N"):
        return "" if text.upper() == "Y" else None
    if (found := _DOOR_CELL.fullmatch(text)) and int(found[1]) in _PROFILES:
        return f"-profile-{int(found[1])}"
    raise ValueError("is not Y, N or a time profile; mend it.")
