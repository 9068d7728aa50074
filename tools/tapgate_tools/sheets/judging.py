"""What each column of a table does, judged by its values as well as its heading.

A column that could shut someone out is used where its meaning is plain, and is otherwise asked about.
"""

from datetime import date

from tapgate_tools.sheets import columns, standing
from tapgate_tools.sheets.answers import Answers
from tapgate_tools.sheets.columns import IGNORE
from tapgate_tools.sheets.listing import quoted
from tapgate_tools.sheets.questions import Question, Unanswered
from tapgate_tools.sheets.table import Table
from tapgate_tools.sheets.unfamiliar import MEMBER_NUMBER, Column, holds_yes_and_no


def fields_of(table: Table, answers: Answers, today: date, notes: list[str]) -> dict[int, str]:
    """Column -> field, for those that are read. Raises Unanswered."""
    answered = _answered(table, answers)
    fields = _by_heading(table, answers, answered)
    unsettled = []
    for at in table.filled_columns():
        if at in fields or answered.get(at) == IGNORE:
            continue
        column = Column(table.label(at), table.values(at), today)
        if field := column.plain_field():
            if field != "id" or "id" not in fields.values():
                fields[at] = field
                notes.append(f"Read the column {quoted(column.heading)} as {field}.")
        else:
            unsettled.append(column)
    doubts = (
        doubt
        for column in unsettled
        for doubt in (column.question(fields.values()), *column.value_questions())
    )
    if questions := [doubt for doubt in doubts if doubt and not _is_answered(doubt, answers)]:
        raise Unanswered(questions)
    for at, field in answered.items():
        if not answers.is_new(table.label(at)) and (at in fields or field == IGNORE):
            notes.append(f"Took the column {quoted(table.label(at))} for {field}, as in an earlier import.")
    return fields


def _is_answered(question: Question, answers: Answers) -> bool:
    if question.value is not None:
        return bool(answers.value(question.heading, question.value))
    return question.answers[0] == "remarks" and answers.has_values(question.heading)  # value by value


def _answered(table: Table, answers: Answers) -> dict[int, str]:
    answered = {}
    for at, heading in enumerate(table.labels()):
        if field := answers.column(heading):
            if field in ("group", "groups"):
                is_flag = columns.field_of(heading) != "groups" and holds_yes_and_no(table.values(at))
                field = "group" if is_flag or (field == "group" and not table.values(at)) else "groups"
            answered[at] = field
    return answered


def _by_heading(table: Table, answers: Answers, answered: dict[int, str]) -> dict[int, str]:
    """Those that an answer or a familiar heading settles."""
    labels = table.labels()
    renewed = {field for at, field in answered.items() if answers.is_new(labels[at])}
    several = {at: field for at, field in answered.items() if field in columns.REPEATABLE}
    chosen = {
        labels[at]: field
        for at, field in answered.items()
        if answers.is_new(labels[at]) or field not in renewed or field in (IGNORE, *columns.REPEATABLE)
    }
    name_columns = [
        at for at, heading in enumerate(labels) if columns.field_of(heading) in columns.NAME_PARTS
    ]
    for at, heading in enumerate(labels):
        field = None if at in answered else columns.field_of(heading)
        if field == "name" and len(name_columns) > 1 and (values := table.values(at)):
            if holds_yes_and_no(values) or all(map(MEMBER_NUMBER.fullmatch, values)):
                chosen[heading] = IGNORE  # "Member" holds no names here, and is judged like any other
        elif field == "active" and columns.key(heading) == "status":
            if all(map(standing.is_another_matter, table.values(at))):
                chosen[heading] = IGNORE
        elif not field and at not in answered and columns.is_further_card(heading):
            several[at] = "uid"
    return {at: field for field, at in columns.assign(labels, chosen).items()} | several
