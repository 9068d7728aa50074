"""Listing, renaming and removing groups, in the store and in site.toml together."""

from collections import Counter
from typing import NamedTuple

from tapgate_tools.actions.people import known_group
from tapgate_tools.actions.report import Report
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, names
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.text import count


class Group(NamedTuple):
    name: str
    members: int  # who are not revoked
    doors: list[str]  # whose rules or fares name it


def listing(site: Site) -> list[Group]:
    site.groups.mask(site.config.groups)
    members = Counter(group for person in site.people.all() if not person.revoked for group in person.groups)
    return [Group(name, members[name], _doors_naming(site, name)) for name in site.groups.names()]


def rename(site: Site, old: str, new: str) -> Report:
    """Cards and doors know a group by its bit, so neither needs anything."""
    with site.transaction():
        old, new = _stored_name(site, old), names.tidy(new)
        if names.fold(new) == "none":
            raise ToolError("`--group none` means no group, so it cannot name one; choose another name.")
        site.groups.rename(old, new)
        _edit_config(site, old, new)
    return Report(
        [f"Renamed the group {old} to {new}. If you import a member list, use the new name there too."]
    )


def remove(site: Site, name: str) -> Report:
    with site.transaction():
        name = _stored_name(site, name)
        if doors := _doors_naming(site, name):
            raise ToolError(
                f"The group {name} is in the rules of {', '.join(doors)}; take it out of site.toml first."
            )
        members = sum(name in person.groups for person in site.people.all())
        site.groups.remove(name)
        _edit_config(site, name, None)
    return Report([f"Removed the group {name}, which had {count(members, 'member')}."])


def _stored_name(site: Site, typed: str) -> str:
    if names.fold(typed) == EVERYONE:
        raise ToolError(f"The group {EVERYONE} is built in; name another.")
    site.groups.mask(site.config.groups)
    (name,) = site.groups.names(site.groups.mask([known_group(site, typed)]))
    return name


def _doors_naming(site: Site, group: str) -> list[str]:
    return [
        name
        for name, door in site.config.doors.items()
        if names.fold(group) in map(names.fold, [*(allowed for allowed, _ in door.allow), *door.fares])
    ]


def _edit_config(site: Site, old: str, new: str | None) -> None:
    if _doors_naming(site, old) or names.fold(old) in map(names.fold, site.config.groups):
        from tapgate_tools.site.config_groups import with_group_renamed  # tomlkit is slow to load

        site.rewrite_config(with_group_renamed(site.config_text(), old, new))
