"""The columns of card numbers: in which form they are, and the cards of one cell."""

import re
from collections.abc import Callable
from contextlib import suppress

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, uids
from tapgate_tools.sheets.listing import NOTHING, Hints, Listing, quoted
from tapgate_tools.sheets.table import Table, bare
from tapgate_tools.site.people import PartialNumber

_NO_CARD = re.compile(r"0+([.,]0+)?")  # as terminals write it
_BETWEEN_CARDS = (re.compile(r"\s*[;|/\n、]\s*"), re.compile(r"\s*,\s*"), re.compile(r"[\s,;]+"))
_DIGITS = re.compile(r"\d+|\d{6,}([\s,;|/]+\d{6,})+")
_SAMPLED = 50

Card = bytes | PartialNumber


def cards_in(text: str, uid_format: str | None) -> list[Card]:
    """With no format, a partial number as an export writes it. Raises ValueError as `uids.parse` does."""
    text = bare(text)
    if text.casefold() in NOTHING or _NO_CARD.fullmatch(text):
        return []
    if not uid_format:
        return [uids.parse_partial(text)]
    try:
        return [uids.parse(text, uid_format)]
    except ValueError:
        for between in _BETWEEN_CARDS:
            parts = [part for part in between.split(text) if part]
            # Short pieces would be those of one number: 1,234 is not the cards 1 and 234.
            if len(parts) > 1 and min(map(len, parts)) > 5:
                with suppress(ValueError):
                    return [uids.parse(part, uid_format) for part in parts]
        raise


def as_values(cards: list[Card]) -> dict[str, object]:
    """Raises ValueError. A whole UID makes a partial number needless."""
    if whole := tuple(dict.fromkeys(card for card in cards if isinstance(card, bytes))):
        return {"uids": whole}
    if len(set(cards)) > 1:
        raise ValueError("it has several partial card numbers, and a person can wait for only one; keep one.")
    return {"partial": cards[0]} if cards else {}


def format_of(table: Table, fields: dict[int, str], hints: Hints, listing: Listing) -> str:
    places = [at for at, field in fields.items() if field == "uid"]
    uid_format = hints.uid_format
    layout = [table.label(at) for at, field in fields.items() if field in ("uid", *columns.NAME_PARTS)]
    earlier = table.answers.option("uid_format", uid_format, layout) if places else None
    if earlier and not _is_plain_hex(table.values(places[0])[:_SAMPLED], earlier, hints.site.has_card):
        uid_format = earlier
        listing.notes.append(f"Read the card numbers as {earlier}, as in an earlier import.")
    for at in places:
        cells = [(line.number, bare(line.cells[at])) for line in table.body if at < len(line.cells)]
        cells = [
            cell for cell in cells if cell[1].casefold() not in NOTHING and not _NO_CARD.fullmatch(cell[1])
        ]
        _check_numbers(table.label(at), cells, uid_format, listing)
    return uid_format or "hex"


def _is_plain_hex(texts: list[str], earlier: str, has_card: Callable[[bytes], bool]) -> bool:
    """Whether the file shows that the earlier format is not its own, as the site's own export would."""

    def reading(text: str, uid_format: str) -> list[Card] | None:
        with suppress(ValueError):
            return cards_in(text, uid_format)
        return None

    return any(
        cards != (other := reading(text, earlier))
        and (other is None or any(isinstance(card, bytes) and has_card(card) for card in cards))
        for text in texts
        if (cards := reading(text, "hex"))
    )


def _check_numbers(heading: str, cells: list[tuple[int, str]], uid_format: str | None, to: Listing) -> None:
    """What shows only in the column as a whole."""
    if uid_format is None and re.search("dec|rever|wieg|lsb|little", heading.lower()):
        raise ToolError(f"The heading {quoted(heading)} says that this is not plain hex; add --uid-format.")
    cells = [(number, uids.plain_digits(text)) for number, text in cells]
    if not cells or not all(_DIGITS.fullmatch(text) for _, text in cells):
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
