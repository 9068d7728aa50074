"""An import from typed choices, and a preview that shows whatever stands in its way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from tapgate_tools.actions.importing import FaultyRows, Imported, import_people
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, dates, questions, uids
from tapgate_tools.sheets.listing import Hints
from tapgate_tools.site import Site, names


@dataclass(frozen=True)
class Choices:
    """The options of `tapgate people import`."""

    uid_format: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: Sequence[str] = ()
    mirror: bool = False
    replace_cards: bool = False

    def hints(self) -> Hints:
        return Hints(
            None if self.uid_format is None else _choice("--uid-format", self.uid_format, uids.FORMATS),
            None if self.date_order is None else _choice("--date-order", self.date_order, dates.ORDERS),
            self.encoding,
            self.sheet,
            _column_choices(self.column),
        )


@dataclass(frozen=True)
class Preview:
    """It has one of the three."""

    report: Imported | None = None
    asked: Sequence[questions.Question] = ()
    problems: Sequence[str] = ()

    @property
    def fingerprint(self) -> str:
        """Differs if the import would now do anything else, as after someone else's change."""
        return sha256(ascii(self).encode()).hexdigest()


def run(site: Site, file: Path, choices: Choices, dry_run: bool = False, force: bool = False) -> Imported:
    mirror, replace_cards = choices.mirror, choices.replace_cards
    return import_people(
        site, file, choices.hints(), dry_run, mirror=mirror, force=force, replace_cards=replace_cards
    )


def preview(site: Site, file: Path, choices: Choices) -> Preview:
    try:
        return Preview(run(site, file, choices, dry_run=True))
    except questions.Unanswered as error:
        return Preview(asked=error.questions)
    except FaultyRows as error:
        return Preview(problems=[str(error), *error.faults])
    except ToolError as error:
        return Preview(problems=[str(error)])


def _choice(option: str, text: str, known: Iterable[str]) -> str:
    spellings = {columns.key(name): name for name in known}
    if columns.key(text) not in spellings:
        advice = names.did_you_mean(text, spellings.values(), f"use one of {', '.join(spellings.values())}")
        raise ToolError(f"{option} does not take '{text}'; {advice}")
    return spellings[columns.key(text)]


def _column_choices(options: Iterable[str]) -> dict[str, str]:
    choices = {}
    for option in options:
        heading, _, name = option.rpartition("=")
        if not columns.key(heading):
            raise ToolError(f"--column '{option}' names no heading; write it as in 'Paid to=valid_until'.")
        of_values = (questions.OUT, questions.IN) if ":" in heading else ()
        choices[heading] = _choice(
            "--column", name, (*columns.FIELDS, columns.IGNORE, questions.FORGET, *of_values)
        )
    return choices
