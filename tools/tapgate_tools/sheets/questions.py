"""What a file leaves open, as data for any face to ask."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets.columns import IGNORE

IN, OUT = "in", "out"  # the answers about one value of a column
FORGET = "auto"  # drops a remembered answer
MEANINGS = {
    "valid_until": "It is the last day of access",
    "valid_from": "It is the first day of access",
    "barred_until": "It is the last day of a ban",
    "active": "Yes or a word such as active lets in; no, a word such as lapsed or an empty cell shuts out",
    "revoked": "Anything in it but no or zero shuts out",
    "remarks": "A word such as lapsed in it shuts out",
    "groups": "It names the groups that each person is in",
    "group": "It is a group, and a yes is in it",
    IGNORE: "It has no bearing on access",
    OUT: "Shut these people out",
    IN: "It shuts nobody out",
}
_OPTIONS_SHOWN = 8
_UNQUOTABLE = re.compile(r"""['"`$\\!\s]+""")


class Question(NamedTuple):
    heading: str
    value: str | None  # None where the whole column is in doubt
    samples: tuple[str, ...]
    answers: tuple[str, ...]  # keys of MEANINGS. The first is advised; the last admits the most people.
    text: str

    @property
    def subject(self) -> str:
        """What stands before the = in --column, and the key in `Hints.columns`."""
        heading = quotable(self.heading.replace(":", " "))
        return heading if self.value is None else f"{heading}:{quotable(self.value)}"

    @property
    def option(self) -> str:
        return f"--column '{self.subject}={self.answers[0]}'"


class Unanswered(ToolError):
    """The import stops, because to guess could admit someone whom the file shuts out."""

    def __init__(self, questions: Sequence[Question]) -> None:
        self.questions = tuple(questions)
        shown = questions[:_OPTIONS_SHOWN]
        more = f", and {len(questions) - len(shown):,} more" if len(shown) < len(questions) else ""
        super().__init__(
            f"Nothing was imported, because {', and '.join(question.text for question in shown)}{more}; if"
            f" {'that limits' if len(shown) == 1 else 'those limit'} access, add"
            f" {' '.join(question.option for question in shown)}"
            " (the site remembers it; --help has every answer)."
        )


def quotable(text: str) -> str:
    """Safe between the single quotes of any shell."""
    return _UNQUOTABLE.sub(" ", text[:100]).strip()
