"""What is read from a file, whatever its format."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from tapgate_tools.errors import ToolError
from tapgate_tools.site import names

NOTHING = {"", "-", "\u2013", "\u2014", "none", "n/a", "null"}  # how people leave a cell empty
_INVISIBLE = re.compile("[\0\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# With what the first byte of a letter in UTF-8 becomes there. Left out are those that end real words.
_MISREAD_AS = {"cp1252": re.compile("[ÃÄÅÎÏÐÑ\u00d7ØÙã-í][^ -~]"), "mac-roman": re.compile("√")}


@dataclass(frozen=True)
class SiteFacts:
    """What a site knows that helps to read a file."""

    today: date = field(default_factory=date.today)
    zone: str = "UTC"
    groups: tuple[str, ...] = ()
    answers: Mapping[str, str] = field(default_factory=dict)  # from earlier imports
    has_card: Callable[[bytes], bool] = lambda uid: False


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    uid_format: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # heading -> field; "heading:value" -> in or out
    site: SiteFacts = field(default_factory=SiteFacts)


class Line(NamedTuple):
    number: int  # as a spreadsheet counts rows
    cells: list[str]


class DateCell(str):
    """An ISO date that a spreadsheet held as a date, not as text."""


class StruckCell(str):
    """Text that a spreadsheet shows struck out."""


class Row(NamedTuple):
    number: int
    name: str
    values: dict[str, Any]  # only what the file speaks of: fields of a Person, "uids" and "group_flags"


@dataclass
class Listing:
    unit: str = "Row"
    named: bool = True  # False where the names are made from card numbers
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)  # any one of them stops the import
    answers: dict[str, str] = field(default_factory=dict)  # all that the site should remember afterwards

    def leave_out(self, number: int, why: str) -> None:
        self.left_out.append(f"Left out {self.unit.lower()} {number}: {why}")

    def note(self, number: int, text: str) -> None:
        self.notes.append(f"{self.unit} {number}: {text}")

    def add(self, number: int, name: str, values: dict[str, Any]) -> None:
        """Raises ValueError if the name will not do."""
        try:
            name = names.checked(visible(name), "person")
        except ToolError as error:
            raise ValueError(f"t{str(error)[1:]}") from None
        if re.search("[\ud800-\udfff\ufffd]", name):
            raise ValueError(f"the name {name!r} lost letters in an earlier save; type it again.")
        if meant := _misread_from(name):
            raise ValueError(
                f"the name '{name}' is '{meant}' in UTF-8 that was opened in another encoding; import the"
                " original file, or type the name again."
            )
        if re.search(r"\?[\w?]", name):
            self.note(number, f"'{name}' may have lost letters; save the original as UTF-8 or xlsx.")
        if name.startswith("#"):
            self.note(number, f"'{name}' is read as a person; a # does not switch a row off.")
        self.rows.append(Row(number, name, values))


def _misread_from(name: str) -> str | None:
    for page, telltale in _MISREAD_AS.items():
        if telltale.search(name):
            with suppress(UnicodeError):
                # Windows passes on the five bytes that cp1252 lacks as control codes.
                raw = (c.encode("latin-1" if c <= "\x9f" else page) for c in name)
                return b"".join(raw).decode()
    return None


def visible(text: str) -> str:
    """Without the padding and the unseen marks that come along when text is pasted."""
    return _INVISIBLE.sub("", text).strip()


def quoted(text: str) -> str:
    return f"'{text[:40]}...'" if len(text) > 43 else f"'{text}'"
