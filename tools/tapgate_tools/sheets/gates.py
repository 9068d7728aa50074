"""The cells that shut a person out. In doubt about a value, the user is asked."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

from tapgate_tools.sheets import headings, standing
from tapgate_tools.sheets.columns import IGNORE
from tapgate_tools.sheets.listing import NOTHING, Line, quoted
from tapgate_tools.sheets.questions import IN, OUT, Question
from tapgate_tools.sheets.standing import Says, says
from tapgate_tools.sheets.table import Table, Values, bare

_AMOUNT = re.compile(
    r"(?P<minus>[-(\u2212]?)[^\w\s]?(?:[A-Z]{3})? ?(?P<sum>-?\d[\d.,' ]*)-? ?(?:[A-Z]{3}|元|\W)?"
)
_COUNTED = headings.PAYMENT, headings.OWING, headings.REMAINING  # above these, zero is a no
_NEVER_PAID = {"never", "nie", "jamais", "nunca", "nooit"}
YES_OR_CODE = {"s", "t", "o", "x"}  # sí, true, oui and a tick; or suspended, terminated, out and expired

_Rule = Callable[[str], bool | None]  # whether a cell shuts its person out; None in doubt


def _is_blank(text: str) -> bool:
    return text.casefold() in NOTHING


def _sign(text: str) -> int | None:
    """Of an amount of money."""
    if not (amount := _AMOUNT.fullmatch(text)):
        return None
    return 0 if not re.search("[1-9]", text) else -1 if amount["minus"] or "-" in amount["sum"] else 1


def is_amount(text: str) -> bool:
    return _sign(text) is not None


def refuses(text: str, is_money: bool = False) -> bool | None:
    """In a column such as "Status" or "Paid"."""
    if said := says(text):
        return said in (Says.NO, Says.OUT)
    if is_money and (sign := _sign(text)) is not None:
        return sign <= 0
    return False if is_money and standing.is_another_matter(text) else None


def bars(text: str) -> bool:
    """In a column such as "Banned" or "Arrears", a date, an amount or a reason is a yes."""
    if says(text) is Says.IN:
        return standing.is_another_matter(text)  # "permanent" is here a sort of ban, not of member
    return not (_is_blank(text) or says(text) is Says.NO or _sign(text) == 0)


def may_be_a_ban(heading: str, values: Values) -> bool:
    """Whether "active" may describe the ban, as under "Suspension", and not the person."""
    if len(values) + len(values.blanks) < 2 or not headings.BARRING.search(headings.words_of(heading)):
        return False
    others = (text for text in values if not re.match("inac?k?ti", text.casefold()))
    return not any(says(text) is Says.YES or headings.topics(text) == {"barred"} for text in others)


def _doubts_active_ban(text: str) -> bool | None:
    return None if standing.is_current(text) and headings.topics(text) == {"good"} else bars(text)


def is_suspect(text: str) -> bool:
    return says(text) is Says.OUT or standing.is_alarming(text)


def _doubts_suspects(text: str) -> bool | None:
    return None if is_suspect(text) else False


def _doubts_group(text: str) -> bool | None:
    """A group "Lapsed" would still pass a door that allows everyone."""
    parts = map(str.strip, re.split("[,;|]", text))
    is_out = any(says(part) is Says.OUT and not standing.is_progress(part) for part in parts)
    return None if is_out or standing.is_alarming(text) else False


class Gates:
    def __init__(self, table: Table, fields: Mapping[int, str]) -> None:
        self._table = table
        self._fields = fields
        self._rules = {at: cache(partial(self._verdict, at, rule)) for at, rule in self._each_rule()}
        self._questions: dict[tuple[int, str], Question] = {}

    @property
    def questions(self) -> list[Question]:
        """About the rows so far."""
        return list(self._questions.values())

    def shuts_out(self, line: Line) -> bool:
        """Nothing is asked about a person whom another cell shuts out."""
        doubts = []
        for at, rule in self._rules.items():
            text = line.cells[at] if at < len(line.cells) else ""
            verdict = self._table.read(line, at, rule) if text and at in self._fields else rule(text)
            if verdict:
                return True
            if verdict is None:
                doubts.append((at, bare(text)))
        for at, text in doubts:
            heading = self._table.label(at)
            cell = quoted(text) if text else "the empty cell"
            doubt = (
                "does not say yes or no" if self._fields.get(at) == "active" else "may shut its person out"
            )
            why = f"row {line.number}: {cell} under {quoted(heading)} {doubt}"
            self._questions.setdefault(
                (at, text.casefold()), Question(heading, text, (text,), (OUT, IN), why)
            )
        return False

    def _verdict(self, at: int, rule: _Rule, text: str) -> bool | None:
        answer = self._table.answers.value(self._table.label(at), bare(text))
        return answer == OUT if answer else rule(bare(text))

    def _each_rule(self) -> Iterator[tuple[int, _Rule]]:
        answers = self._table.answers
        for at, heading in enumerate(self._table.labels()):
            field = self._fields.get(at) or answers.column(heading)
            words = headings.words_of(heading) if field else ""
            if field == "active":
                yield (
                    at,
                    self._active(at, any(about.search(words) for about in _COUNTED)),
                )
            elif field == "revoked":
                yield at, _doubts_active_ban if may_be_a_ban(heading, self._table.values(at)) else bars
            elif field == "remarks":
                yield at, is_suspect
            elif field == "groups":
                yield at, _doubts_group
            elif (
                field == "valid_until"
                and "paid" in headings.topics(heading)
                and "active" not in self._fields.values()
            ):
                # With no date, they may be exempt, or may never have paid.
                yield at, lambda text: None if _is_blank(text) or text.casefold() in _NEVER_PAID else False
            elif field == IGNORE and answers.is_new(heading):
                # The answer covers what the column says today. A later "banned" in it is asked about.
                for text in filter(is_suspect, self._table.values(at)):
                    answers.set_value(heading, text, IN)
            elif field == IGNORE or (not field and answers.has_values(heading)):
                yield at, _doubts_suspects
            elif answers.has_values(heading):
                yield at, lambda text: False

    def _active(self, at: int, is_money: bool) -> _Rule:
        is_answered = bool(self._table.answers.column(self._table.label(at)))
        values = self._table.values(at)
        has_ticks = any(text[0] in standing.TICKS for text in values)
        has_codes = not is_money and any(says(text) not in (Says.YES, Says.NO) for text in values)

        def rule(text: str) -> bool | None:
            if _is_blank(text):
                return is_answered or None
            if has_codes and text.casefold() in YES_OR_CODE and not has_ticks:
                return None
            return (has_ticks and text.casefold() == "x") or refuses(text, is_money)

        return rule
