"""The answers that apply to one file: those given now, over those that the site remembers."""

import hashlib

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets.columns import IGNORE, key
from tapgate_tools.sheets.listing import Hints, quoted
from tapgate_tools.sheets.questions import FORGET, IN, OUT, quotable

_COLUMN = "column "


def about_columns(hints: Hints) -> dict[str, str]:
    """Heading -> field, for finding the header before it is known which headings the file has."""
    earlier = {name.removeprefix(_COLUMN): field for name, field in hints.site.answers.items()}
    given = {key(heading): field for heading, field in hints.columns.items() if field not in (IN, OUT)}
    known = {heading: field for heading, field in earlier.items() if " " not in heading} | given
    return {heading: field for heading, field in known.items() if field != FORGET}


def _values_of(heading: str) -> str:
    return f"value {key(heading)} "


def _value_key(heading: str, value: str) -> str:
    """With a digest, since a remark may name someone who is later erased."""
    return _values_of(heading) + hashlib.sha256(ascii(quotable(value).casefold()).encode()).hexdigest()[:24]


class Answers:
    def __init__(self, hints: Hints, headings: list[str]) -> None:
        self.kept = dict(hints.site.answers)  # what the site should remember afterwards
        self._given: set[str] = set()
        present = set(map(key, headings))
        for subject, answer in hints.columns.items():
            heading, _, value = subject.partition(":") if answer in (IN, OUT) else (subject, "", "")
            if key(heading) not in present:
                raise ToolError(
                    f"--column names {quoted(heading)}, but no column has that heading; check it."
                )
            if answer in (IN, OUT):
                self.set_value(heading, value, answer)
            else:
                self._set_column(heading, answer)
        self._with_values = {name.split()[1] for name in self.kept if name.startswith("value ")}

    def _set_column(self, heading: str, answer: str) -> None:
        if answer in (IGNORE, FORGET):
            self.kept = {
                name: kept for name, kept in self.kept.items() if not name.startswith(_values_of(heading))
            }
        if answer == FORGET:
            self.kept.pop(_COLUMN + key(heading), None)
        else:
            self.kept[_COLUMN + key(heading)] = answer
            self._given.add(key(heading))

    def set_value(self, heading: str, value: str, answer: str) -> None:
        self.kept[_value_key(heading, value)] = answer

    def column(self, heading: str) -> str | None:
        return self.kept.get(_COLUMN + key(heading))

    def is_new(self, heading: str) -> bool:
        """Whether the column's answer was given for this very file."""
        return key(heading) in self._given

    def has_values(self, heading: str) -> bool:
        return key(heading) in self._with_values

    def value(self, heading: str, value: str) -> str | None:
        return self.kept.get(_value_key(heading, value)) if self.has_values(heading) else None

    def option(self, name: str, given: str | None, headings: list[str]) -> str | None:
        """Keeps an option's value for files with these headings. Returns the earlier one if none is given."""
        name = f"option {name} {' '.join(sorted(map(key, headings)))}"
        if given:
            self.kept[name] = given
        return None if given else self.kept.get(name)
