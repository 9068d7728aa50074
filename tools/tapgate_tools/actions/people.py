"""Adding, changing, revoking and removing people. None of it needs their card."""

from collections.abc import Iterable
from dataclasses import replace

from tapgate_tools.actions.report import Report, expiry_warnings, noting_new_groups
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, names
from tapgate_tools.site.people import Person
from tapgate_tools.text import count


def add(site: Site, person: Person) -> Report:
    return _save(site, person, "Added")


def change(site: Site, person: Person, joining: Iterable[str] = (), leaving: Iterable[str] = ()) -> Report:
    """`person` is one from the store, with any changes made by `dataclasses.replace`."""
    left = {names.fold(known_group(site, group)) for group in leaving}
    staying = (group for group in person.groups if names.fold(group) not in left)
    return _save(site, replace(person, groups=(*staying, *joining)), "Changed")


def _save(site: Site, person: Person, verb: str) -> Report:
    new_groups: list[str] = []
    with noting_new_groups(site, new_groups):
        person = site.people.save(person)
    return Report([f"{verb} {person.name}.", *new_groups], expiry_warnings(site, person), person)


def known_group(site: Site, group: str) -> str:
    if not site.groups.bit(group):
        advice = names.did_you_mean(group, site.groups.names(), "`tapgate status` shows the groups")
        raise ToolError(f"There is no group '{group}'; {advice}")
    return group


def revoke(site: Site, person: Person) -> Report:
    site.people.save(replace(person, revoked=True, by_import=False))
    return _blocked(site, person, "Revoked")


def restore(site: Site, person: Person) -> Report:
    """Undo a revocation. Cards that were replaced stay blocked."""
    lines = [f"Restored {person.name}." if person.revoked else f"{person.name} was not revoked."]
    if not person.uid:
        lines.append("They have no card; `tapgate enrol` gives them one.")
    return Report(lines, person=site.people.save(replace(person, revoked=False)))


def remove(site: Site, person: Person) -> Report:
    site.people.remove(person)
    return _blocked(site, person, "Removed")


def _blocked(site: Site, person: Person, verb: str) -> Report:
    cards = count(len({card.uid for card in site.cards.of(person.holder)}), "card")
    return Report(
        [f"{verb} {person.name}, and blocked {cards}."], person=site.people.by_holder(person.holder)
    )
