"""Rows that would pass for a person with a long name and no limits."""

import re

from tapgate_tools.sheets import standing
from tapgate_tools.sheets.columns import NAME_PARTS, field_of
from tapgate_tools.sheets.delimited import SEPARATORS
from tapgate_tools.sheets.listing import Line, Listing, quoted
from tapgate_tools.sheets.standing import Says, says
from tapgate_tools.sheets.table import Table

_TOTAL = re.compile(
    r"(grand )?(total|sum|summe|gesamt|count|итого|合计|合計)\b(( \w+)? ?:)?\s*(\d+( \w+)?)?", re.IGNORECASE
)
_COMMENT = re.compile(r"#\D|//")
_FOOTER = re.compile(
    r"^(\*|page \d|\(?\d+ \w+\)?$)"  # a footnote, "Page 1", "(4 rows)"
    r"|: "  # "Source: the office"
    r"|\d[-./]\d\d?[-./]\d|\w,? 20\d\d\b",  # a date
    re.IGNORECASE,
)


def without_remarks(table: Table, listing: Listing) -> list[Line]:
    """The body. A remark stands apart, by an empty row above it or by having too few cells."""
    kept: list[Line] = []
    for line in table.body:
        after_gap = bool(kept) and line.number > kept[-1].number + 1
        if _is_remark(line, table, after_gap):
            listing.leave_out(line.number, f"{quoted(line.cells[0])} is a remark, not a person.")
        else:
            kept.append(line)
    if kept and _TOTAL.fullmatch(" ".join(filter(None, kept[-1].cells))):
        listing.leave_out(kept.pop().number, "it is a total, not a person.")
    return kept


def _is_remark(line: Line, table: Table, after_gap: bool) -> bool:
    if not after_gap and len(line.cells) >= len(table.headings):
        return False
    first, *others = line.cells
    is_footer = not any(others) and _FOOTER.search(first) and not has_other_separator(line, table)
    return bool(is_footer or _COMMENT.match(first))


def without_subheadings(table: Table, listing: Listing) -> tuple[list[Line], set[int]]:
    """The body, and the numbers of the rows that stand under a heading such as "Lapsed members"."""
    places = table.filled_columns()[:1]
    places += (at for at, heading in enumerate(table.headings) if field_of(heading) in NAME_PARTS)
    kept, shut_out = [], set()
    is_out = any(says(_lone_text(title, places)) is Says.OUT for title in table.titles[-1:])
    has_fuller_rows = not all(_lone_text(line, places) for line in table.body)
    last_number = 0
    for line in table.body:
        text, after_gap, last_number = _lone_text(line, places), line.number > last_number + 1, line.number
        is_next_section = is_out and after_gap and standing.is_another_matter(text)  # such as "Staff"
        if not text or not (is_next_section or _is_subheading(text, has_fuller_rows)):
            kept.append(line)
            if is_out:
                shut_out.add(line.number)
            continue
        is_out = says(text) is Says.OUT
        if not is_out and standing.is_alarming(text):
            advice = "put those whom it shuts out under the subheading 'Lapsed members'"
            listing.problems.append((line.number, f"the subheading {quoted(text)} is not plain; {advice}."))
        effect = "; the people under it are shut out" if is_out else ""
        listing.leave_out(line.number, f"{quoted(text)} is a subheading, not a person{effect}.")
    return kept, shut_out


def _lone_text(line: Line, places: list[int]) -> str:
    """That of the row's only cell, if it is in one of these columns."""
    if line.cells.count("") != len(line.cells) - 1:
        return ""
    return next((line.cells[at] for at in places if at < len(line.cells) and line.cells[at]), "")


def _is_subheading(text: str, has_fuller_rows: bool) -> bool:
    if says(text) is Says.OUT:
        return has_fuller_rows or standing.is_alarming(text) or standing.speaks_of_members(text)
    return (
        standing.is_current(text)
        or standing.speaks_of_members(text)
        or (has_fuller_rows and text.endswith(":"))
    )


def has_other_separator(line: Line, table: Table) -> bool:
    """As in a row pasted from another file. One comma may be a name's own."""
    return len(line.cells) < len(table.headings) and any(
        line.cells[0].count(mark) > (mark == ",") for mark in SEPARATORS
    )
