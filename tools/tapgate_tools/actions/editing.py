"""A person as the text fields of a form, and changing them without overwriting what someone else just did."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from tapgate_tools.actions import enrol, people
from tapgate_tools.actions.report import Report
from tapgate_tools.actions.rights import with_rights
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, times
from tapgate_tools.site.people import Person
from tapgate_tools.text import plain

LABELS = {
    "name": "Name",
    "id": "Member number",
    "groups": "Groups",
    "valid_from": "First day",
    "valid_until": "Last day",
}


class Conflict(ToolError):
    """A field is no longer what the user saw."""

    def __init__(self, key: str, stored: str, typed: str) -> None:
        super().__init__(
            f"Nothing was saved, because someone else has just set {LABELS[key]} to '{stored or 'none'}';"
            f" save again to make it '{typed or 'none'}'."
        )
        self.key, self.stored = key, stored


def fields_of(person: Person) -> dict[str, str]:
    return {
        "name": person.name,
        "id": person.id or "",
        "groups": ", ".join(person.groups),
        "valid_from": str(person.valid_from or ""),
        "valid_until": str(person.valid_until or ""),
    }


def _with_fields(site: Site, person: Person, fields: Mapping[str, str]) -> Person:
    """An empty field clears its value, and a missing one leaves it."""
    groups = [fields["groups"]] if "groups" in fields else None
    start, until = (fields[key] or "none" if key in fields else None for key in ("valid_from", "valid_until"))
    labels = LABELS["valid_from"], LABELS["valid_until"]
    person = with_rights(person, groups, start, until, labels, site.config.zone)
    member_id = fields["id"].strip() or None if "id" in fields else person.id
    return replace(person, name=fields.get("name", person.name), id=member_id)


def add(site: Site, fields: Mapping[str, str]) -> Report:
    person = _with_fields(site, Person(""), fields)
    doubts = enrol.doubts(site, person)
    report = people.add(site, person)
    report.warnings += doubts
    return report


def add_guest(site: Site, fields: Mapping[str, str]) -> Report:
    if not fields.get("valid_until"):
        raise ToolError("A guest pass needs a last day; give one.")
    return add(site, fields)


def edit(site: Site, person: Person, typed: Mapping[str, str], seen: Mapping[str, str]) -> Report:
    """`seen` is what the user started from. Only what they changed is saved, so others' changes stay."""
    check_present(site, person)
    stored = fields_of(person)
    changed = {key: text for key, text in typed.items() if not _same(key, text, seen.get(key))}
    for key, text in changed.items():
        if key in seen and not _same(key, stored[key], seen[key]) and not _same(key, stored[key], text):
            raise Conflict(key, stored[key], text)
    return people.change(site, _with_fields(site, person, changed))


def _same(key: str, one: str, other: str | None) -> bool:
    if other is not None and key == "groups":
        return set(plain(one).split(", ")) == set(plain(other).split(", "))
    return other is not None and plain(one) == plain(other)


def check_present(site: Site, person: Person) -> None:
    if is_removed(site, person):
        raise ToolError(f"{person.name} has been removed from the site; add them anew.")


def is_removed(site: Site, person: Person) -> bool:
    return person.revoked and person not in site.people.called(person.name)


def standing(site: Site, person: Person) -> str | None:
    """What keeps them out of every door now, if anything."""
    start, end = zip(person.days, person.minutes, strict=True)
    moment = times.moment_of(times.now(), site.config.zone)
    now = times.day_number(moment), times.minute_of(moment, 0)
    if person.revoked:
        return "removed" if is_removed(site, person) else "revoked"
    if end <= now:
        return "expired"
    if not person.uids:
        return "no_card"
    return "not_yet_valid" if now < start else None


def a_year_on(site: Site, person: Person) -> date:
    """The last day that a renewal is offered with: from the present one, or from today if that has passed."""
    day = times.date_of(max(site.today(), times.day_number(person.valid_until or times.FIRST_DATE)))
    return day.replace(year=day.year + 1, day=min(day.day, 28) if day.month == 2 else day.day)


def group_choices(site: Site) -> list[str]:
    """Those that someone is in, and those that only site.toml names so far."""
    return sorted([*site.groups.names(), *(g for g in site.config.groups if not site.groups.bit(g))])
