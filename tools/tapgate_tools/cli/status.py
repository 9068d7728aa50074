"""`tapgate status`: which doors are behind, and what that leaves open."""

import typer

from tapgate_tools import shell
from tapgate_tools.actions import rehearsal
from tapgate_tools.actions.records import door_record
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import count, print_json, say
from tapgate_tools.site import (
    Site,
    carried_blocks,
    clock_risk,
    door_data,
    enrolment,
    links,
    names,
    pins,
    status,
    times,
)

_NAMES_SHOWN = 8


def _some(people: list[str]) -> str:
    more = len(people) - _NAMES_SHOWN
    return ", ".join(people[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def show_status(ctx: typer.Context, as_json: JsonOption = False) -> None:
    """Check site.toml, and show which doors are behind and what that leaves open."""
    with Site.read(site_folder(ctx)) as site:
        lists: door_data.Lists = {}
        doors = {name: status.of_door(site, name, lists) for name in site.config.doors}
        synced = {name: times.iso_time(door.synced, site.config.zone) for name, door in doors.items()}
        if as_json:
            print_json(door_record(site, name, door) for name, door in doors.items())
            return
        _show_site(site)
        for name, door in doors.items():
            _show_door(name, door, str(synced[name])[:16].replace("T", " "), links.is_cut(site, name))
            if rehearsal.has_simulated_board(site, name):
                say("  Its board is a simulated one.")
            if lacking := pins.lacking(site, site.door(name)):
                say(f"  It asks for a PIN, and `enrol NAME --pin` has yet to give one to {_some(lacking)}.")
            if warning := clock_risk.warning(site, name):
                say(f"  {warning}")


def _show_site(site: Site) -> None:
    people = list(site.people.all())
    revoked = sum(person.revoked for person in people)
    say(f"{count(len(people), 'person', 'people')}, {revoked:,} of them revoked.")
    if site.lockdown:
        say("The site is in lockdown; `tapgate lockdown off` ends that.")
    if waiting := [person.name for person in enrolment.waiting(site)]:
        say(f"Waiting for `tapgate enrol`: {_some(waiting)}.")
    if not site.config.uid_lists and any(not card.issue for card in site.cards.all()):
        say("UID lists are off, so listed cards open nothing; uid_lists = true in site.toml turns them on.")
    if groups := site.groups.names():
        say(f"Groups: {', '.join(groups)}.")
    if old := site.accepted_generations()[1:]:
        say(f"Cards with old keys are accepted until {times.date_of(old[0].last_day)}.")
    if site.config.carry_blocks and (left := carried_blocks.left_behind(site)):
        say(f"More blocks are waiting than a card holds: {left:,} can only go by a courier or a sync.")
    in_use = set(map(names.fold, site.config.doors))
    for name in site.doors.names().values():
        if names.fold(name) not in in_use and site.doors.last_sync(name):
            say(f"{name}: no longer in site.toml, but its board has the keys and works on as last synced.")


def _show_door(name: str, door: status.DoorStatus, synced: str, is_stolen: bool) -> None:
    if not door.synced:
        say(f"{name}: never flashed; run {shell.command('flash', name)}.")
    elif is_stolen:
        say(f"{name}: its board was stolen; run {shell.command('flash', name)} on a new one.")
    elif door.online:
        say(f"{name}: online, {'behind; the hub says why if that lasts' if door.behind else 'up to date'}.")
    elif door.behind:
        say(f"{name}: behind, last synced {synced}; run {shell.command('sync', name)}.")
    else:
        say(f"{name}: up to date, last synced {synced}.")
    for label, items in (
        ("It still lets in", door.still_admits),
        ("It does not yet let in", door.still_refuses),
        ("It has the old groups or dates of", door.old_rights),
        ("It has the old", door.old_settings),
    ):
        if items:
            say(f"  {label} {_some(items)}.")
    if door.left_out:
        say(f"  It has no room for {count(door.left_out, 'listed card')}.")
