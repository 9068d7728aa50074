"""Words for any face to show. Whatever a person, a card or a file supplied stays text."""

import re

# Control characters, line separators, and the marks that reorder the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(value: object) -> str:
    """One line of text, with anything that a terminal would obey spelled out. None is empty."""
    text = "" if value is None else str(value)
    return text if text.isprintable() else _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def count(number: int, one: str, many: str = "") -> str:
    """`1 door`, `2,000 doors`."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def sheet_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if text.lstrip("' \t\r\n").startswith(("=", "+", "-", "@")) else text
