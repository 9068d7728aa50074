"""Groups, dates and times as someone typed them, into an option or a form."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from tapgate_tools.errors import ToolError
from tapgate_tools.site import names, times
from tapgate_tools.site.people import Person


def date_option(option: str, text: str) -> date:
    try:
        return times.parse_date(text)
    except ValueError as error:
        raise ToolError(f"{option}: {error}") from None


def time_option(option: str, text: str, zone: ZoneInfo) -> datetime:
    try:
        return times.parse_moment(text, zone)
    except ValueError as error:
        raise ToolError(f"{option}: {error}") from None


def group_names(options: Iterable[str]) -> tuple[str, ...]:
    """The names in repeated or comma-separated options."""
    parts = (part.strip() for option in options for part in option.split(","))
    return tuple(part for part in parts if names.fold(part) not in ("", "none"))


def with_rights(
    person: Person,
    groups: list[str] | None,
    start: str | None,
    until: str | None,
    labels: tuple[str, str] = ("--from", "--until"),
    zone: ZoneInfo | None = None,
) -> Person:
    """The person, changed by those that are not None. An error calls the dates by their `labels`.

    Given the site's `zone`, a date may have a time of day.
    """

    def day(option: str, text: str | None, unchanged: date | None) -> date | None:
        if text is None:
            return unchanged
        if names.fold(text) in ("none", "never"):
            return None
        try:
            return times.parse_limit(text, zone, option == labels[1]) if zone else times.parse_date(text)
        except ValueError as error:
            raise ToolError(f"{option}: {error}") from None

    return replace(
        person,
        groups=group_names(groups) if groups else person.groups,
        valid_from=day(labels[0], start, person.valid_from),
        valid_until=day(labels[1], until, person.valid_until),
    )
