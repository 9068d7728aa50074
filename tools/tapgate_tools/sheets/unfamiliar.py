"""A column that no answer and no familiar heading has settled: its plain meaning, or the question to ask."""

import re
from collections.abc import Collection, Iterator
from datetime import date, timedelta

from tapgate_tools.sheets import columns, dates, gates, headings, standing
from tapgate_tools.sheets.columns import IGNORE
from tapgate_tools.sheets.listing import quoted
from tapgate_tools.sheets.questions import IN, OUT, Question
from tapgate_tools.sheets.standing import Says, says
from tapgate_tools.sheets.table import Values
from tapgate_tools.sheets.words import plain

MEMBER_NUMBER = re.compile(r"[A-Za-z]{0,4}[-#/ ]?\d[-\d./]*")
_HOURS = re.compile(r"\d\d?[:h]\d\d\D{1,8}\d\d?[:h]\d\d\D{0,4}")
_YEAR = re.compile(r"20\d\d( (20)?\d\d)?")
_NONE = {"none", "keine", "keiner", "kein", "aucun", "aucune", "ninguno", "ninguna", "geen"}
_SAMPLES = 3
_LONGEST_CODE = 3  # a status such as "A" or "EXP"
_MOST_STANDINGS = 20
_SOON = timedelta(days=90)  # an appointment is seldom further ahead


def holds_yes_and_no(values: Collection[str]) -> bool:
    return bool(values) and all(says(text) in (Says.YES, Says.NO) for text in values)


def _surely_admits(text: str) -> bool:
    return says(text) in (Says.IN, Says.YES) and text.casefold() not in gates.YES_OR_CODE


class Column:
    def __init__(self, heading: str, values: Values, today: date) -> None:
        self.heading = heading
        self._values = values
        self._today = today
        self._topics = headings.topics(heading)
        self._words = headings.words_of(heading)
        # A heading such as "Waiting list" or "Account closed" is itself a standing.
        self._is_barring = self._mentions(headings.BARRING) or (
            says(self._words) is Says.OUT and not self._mentions(headings.OWING, headings.NEGATION)
        )

    def _mentions(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.search(self._words) for pattern in patterns)

    def plain_field(self) -> str | None:
        if not self._values:
            return None
        familiar = columns.field_of(self.heading)
        if familiar == "name" and all(map(MEMBER_NUMBER.fullmatch, self._values)) and "0" not in self._values:
            return "id"
        if not self._topics and familiar not in columns.LIMITS:
            return None
        if days := dates.days_in(self._values, serials=True):
            return self._plain_dates(familiar, max(days) > self._today)
        return self._plain_words(familiar)

    def _plain_dates(self, familiar: str | None, reaches_ahead: bool) -> str | None:
        topics = self._topics - {"member"}
        if topics == {"barred", "until"}:
            return "barred_until"
        if topics in ({"barred"}, {"owing"}):
            return "revoked"
        if familiar == "valid_until" or topics in ({"renewal", "due"}, {"left"}, {"left", "until"}):
            return "valid_until"
        if topics - {"paid", "good", "renewal"} == {"until"} or (topics == {"renewal"} and reaches_ahead):
            return "valid_until"
        if reaches_ahead and (familiar == "valid_from" or topics - {"good"} == {"start"}):
            return "valid_from"
        return None

    def _plain_words(self, familiar: str | None) -> str | None:
        topics, said = self._topics - {"member"}, set(map(says, self._values))
        if all(map(standing.is_another_matter, self._values)):
            return None
        is_understood = None not in said
        is_negated = "not" in topics and len(self._topics) > 1 and topics <= {"not", "paid", "good"}
        if (is_negated and self._mentions(headings.NEGATION)) or (
            topics and topics <= {"barred", "left", "owing"}
        ):
            return "revoked" if is_understood else None
        if topics - {"paid", "good"} == {"status"}:
            return "active"
        if topics - {"paid", "good"} == {"state"}:  # or a part of a country
            return "active" if any(len(text) > 2 and says(text) for text in self._values) else None
        if topics <= {"paid", "good"} and is_understood:
            is_plain = topics or self._mentions(headings.BELONGING) or Says.IN in said
            return "active" if is_plain else None
        alarming = [text for text in self._values if gates.is_suspect(text)]
        if "member" in self._topics and topics <= {"sort"} and alarming:
            return "remarks" if all(says(text) is Says.OUT for text in alarming) else None
        return familiar if familiar in ("active", "revoked") and is_understood else None

    def question(self, used: Collection[str]) -> Question | None:
        """None if the column can be ignored."""
        if not self._values or self._mentions(headings.SEPARATE):
            return None
        if self._mentions(headings.ANOTHER_MATTER) and not self._is_about_an_end():
            # "Mobile access" may still say "Suspended".
            few = self._values if len(self._values) <= _MOST_STANDINGS else []
            is_standing = any(says(text) is Says.OUT and standing.is_alarming(text) for text in few)
            return self._about_words() if is_standing else None
        is_spelt_right = self._topics or self._is_barring
        if not is_spelt_right and (near := columns.near_miss(self.heading, used)):
            return self._asking([near], self._values, f"looks like {near}")
        is_about_limits = self._is_barring or self._mentions(
            headings.OWING, headings.PAYMENT, headings.EXPIRY
        )
        days = dates.days_in(self._values, serials=is_about_limits)
        if not {"valid_until", "active"}.isdisjoint(used) and self._is_bookkeeping(days):
            return None
        if days:
            return self._about_dates(is_about_limits, max(days))
        if self._mentions(headings.PERIOD) and all(_YEAR.fullmatch(plain(text)) for text in self._values):
            return self._asking(["valid_until"], self._values, "may say until when people belong")
        if hours := [text for text in self._values if _HOURS.fullmatch(text)]:
            return self._asking(["valid_until"], hours, "may hold the hours of a visit")
        return self._about_hint() or self._about_words()

    def _is_about_an_end(self) -> bool:
        return self._mentions(headings.EXPIRY) and bool(dates.days_in(self._values))

    def _is_bookkeeping(self, days: list[date]) -> bool:
        """The day of a payment or the size of a fee, which says nothing new beside a status or a last day."""
        limits = headings.OWING, headings.EXPIRY, headings.RENEWAL, headings.PERIOD
        if self._is_barring or self._mentions(*limits) or not self._mentions(headings.PAYMENT):
            return False
        if days:
            return max(days) <= self._today
        is_tariff = not self._mentions(headings.SETTLED) and not any(map(str.isdigit, self._words))
        has_gaps = self._values.blanks or holds_yes_and_no(self._values)
        return is_tariff and not has_gaps and all(map(gates.is_amount, self._values))

    def _asking(self, fields: list[str], samples: Collection[str], doubt: str = "") -> Question:
        samples = tuple(samples)[:_SAMPLES]
        doubt = doubt or "may say who is shut out"
        text = f"the column {quoted(self.heading)} ({', '.join(map(quoted, samples))}) {doubt}"
        return Question(self.heading, None, samples, (*fields, IGNORE), text)

    def _about_dates(self, is_about_limits: bool, last: date) -> Question | None:
        if self._is_barring:
            ban = "barred_until" if self._mentions(headings.EXPIRY) else "revoked"
            return self._asking([ban, "valid_until"], self._values)
        is_history = self._mentions(headings.HISTORY) and not self._mentions(headings.EXPIRY, headings.OWING)
        may_run_out = self._mentions(headings.MAY_RUN_OUT) and last > self._today + _SOON
        if (is_history and not may_run_out) or "start" in self._topics:
            return None
        # "Membership" may be its end. "Membership date" is its start.
        is_bare = self._topics == {"member"} and not re.search("dat|fecha|日期|时间", self._words)
        is_bare = is_bare or self._words in ("out", "au", "al")  # beside "In", "Du" and "Del"
        reaches_today = last >= self._today
        if is_about_limits or reaches_today or is_bare or self._mentions(headings.ADMISSION, headings.PERIOD):
            return self._asking(["valid_until", "valid_from"], self._values, "may hold last days")
        return None

    def _about_hint(self) -> Question | None:
        """Where the heading hints at payment, expiry, barring or a door."""
        values, is_yes_no = self._values, holds_yes_and_no(self._values)
        against = self._is_barring or self._mentions(headings.OWING)
        against = against and not self._mentions(headings.REMAINING)
        has_gaps = self._mentions(headings.SETTLED) and (is_yes_no or values.blanks)
        if not (against or has_gaps) and (
            self._mentions(headings.TERMS) or all(map(standing.is_another_matter, values))
        ):
            return None
        in_favour = self._mentions(headings.PAYMENT, headings.EXPIRY, headings.REMAINING) or (
            is_yes_no
            and (
                self._mentions(headings.ADMISSION)
                or self._topics == {"member"}
                or _YEAR.fullmatch(self._words)
            )
        )
        negation = headings.NEGATION.search(self._words)
        if is_yes_no and not against and not negation and self._mentions(headings.DOOR):
            return self._asking(["group", "active"], values, "may say who passes a door")
        if not against and not in_favour:
            return None
        # "Not banned" turns round, and so does "Do not admit". "Banned, no access" does not.
        rest = self._words[negation.end() :] if negation else ""
        if (against or negation) and not (headings.BARRING.match(rest) or headings.OWING.match(rest)):
            is_unclear = gates.may_be_a_ban(self.heading, values)
            barred = [
                text for text in values if gates.bars(text) or (is_unclear and standing.is_current(text))
            ]
            return self._asking(["revoked", "active"], barred) if barred else None
        if self._mentions(headings.EXPIRY) and any(map(str.isdigit, "".join(values))) and not is_yes_no:
            return self._asking(["valid_until", "active"], values, "may hold last days")
        refused = [text for text in values if gates.refuses(text, is_money=True) is not False]
        if refused or values.blanks:
            return self._asking(["active", "revoked"], refused or values)
        return None

    def _about_words(self) -> Question | None:
        """Where the values speak of a standing, whatever the heading."""
        alarming = [text for text in self._values if standing.is_alarming(text)]
        out = [text for text in self._values if len(text) < 60 and says(text) is Says.OUT]
        is_standing = len(self._values) <= _MOST_STANDINGS and any(map(standing.is_current, self._values))
        is_coded = self._mentions(headings.STATUS) and max(map(len, self._values)) <= _LONGEST_CODE
        is_standing = is_standing or (is_coded and len(self._values) > 1)
        if not alarming and not out:
            others = [text for text in self._values if is_standing and not _surely_admits(text)]
            has_gaps = is_standing and self._values.blanks  # as in a column for each year, with "paid"
            return self._asking(["active"], others or self._values) if others or has_gaps else None
        is_idle = all(map(standing.is_progress, out)) or "right" in map(plain, self._values)  # beside "left"
        is_idle = is_idle and not any(map(headings.BELONGING.fullmatch, map(plain, self._values)))
        if is_idle and not (alarming or is_standing or self._topics or self._mentions(headings.STANDING)):
            return None
        fields = ["active", "remarks"] if is_standing and len(alarming) <= len(out) else ["remarks"]
        return self._asking(fields, dict.fromkeys(alarming + out))

    def value_questions(self) -> Iterator[Question]:
        """As about "None" under "Access level"."""
        if "member" in self._topics and self._topics <= {"member", "sort"}:
            for text in (*sorted(self._values.blanks), *self._values):
                if text.casefold() in _NONE or (len(text) > 1 and says(text) is Says.NO):
                    doubt = f"{quoted(text)} under {quoted(self.heading)} may shut its person out"
                    yield Question(self.heading, text, (text,), (OUT, IN), doubt)
