"""Looking after people, without their cards in hand."""

from dataclasses import replace
from typing import Annotated

import typer

from tapgate_tools.actions import people as actions
from tapgate_tools.actions.records import card_record, person_record
from tapgate_tools.actions.report import Report
from tapgate_tools.actions.rights import group_names, with_rights
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say
from tapgate_tools.cli.site_options import (
    FromOption,
    GroupsOption,
    PersonArgument,
    UntilOption,
    complete_group,
    report_doors_behind,
    show_report,
)
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, status
from tapgate_tools.site.people import Person

_GroupOption = Annotated[list[str] | None, typer.Option(metavar="GROUP", autocompletion=complete_group)]


def _as_row(person: Person) -> tuple[object, ...]:
    card = person.uid.hex().upper() if person.uid else person.partial and f"{person.partial.text} (partial)"
    note = "revoked" if person.revoked else ""
    return person.name, card, " ".join(person.groups), person.valid_from, person.valid_until, note


def list_people(
    ctx: typer.Context,
    group: Annotated[
        str | None, typer.Option(metavar="GROUP", help="Only its members.", autocompletion=complete_group)
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List everyone, with their card, groups and dates."""
    with Site.read(site_folder(ctx)) as site:
        people = site.people.all()
        if group is not None:
            actions.known_group(site, group)
            wanted = set(site.groups.names(site.groups.mask([group])))
            people = (person for person in people if wanted <= set(person.groups))
        if as_json:
            print_json(map(person_record, people))
        else:
            print_table(("Name", "Card", "Groups", "From", "Until", ""), map(_as_row, people))


def show(ctx: typer.Context, name: PersonArgument, as_json: JsonOption = False) -> None:
    """Show one person's rights and every card that they have had."""
    with Site.read(site_folder(ctx)) as site:
        person = site.people.get(name)
        history = [card_record(card) for card in site.cards.of(person.holder)]
    if as_json:
        print_json([person_record(person) | {"cards": history}])
        return
    rows = [
        ("Groups", " ".join(person.groups) or "none"),
        ("From", person.valid_from or "any day"),
        ("Until", person.valid_until or "no end"),
        ("Revoked", "yes" if person.revoked else "no"),
        *(("Card", "{uid} ({type}, {state})".format_map(card)) for card in history),
    ]
    if person.partial:
        rows.append(("Card", f"{person.partial.text} (a partial number; run `tapgate people bind`)"))
    print_table(("Name", person.name), rows)


def add(
    ctx: typer.Context,
    name: str,
    groups: GroupsOption = None,
    start: FromOption = None,
    until: UntilOption = None,
) -> None:
    """Add a person with no card yet. `tapgate enrol` gives them one."""
    with Site.open(site_folder(ctx)) as site:
        show_report(actions.add(site, with_rights(Person(name), groups, start, until)))


def change(
    ctx: typer.Context,
    name: PersonArgument,
    new_name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="A new name.")] = None,
    groups: GroupsOption = None,
    add_group: _GroupOption = None,
    remove_group: _GroupOption = None,
    start: FromOption = None,
    until: UntilOption = None,
) -> None:
    """Change a person's name, groups or dates. The card is not needed: doors learn it at a sync."""
    if not any(option is not None for option in (new_name, groups, add_group, remove_group, start, until)):
        raise ToolError(
            "Nothing was changed; give --name, --group, --add-group, --remove-group, --from or --until."
        )
    with Site.open(site_folder(ctx)) as site:
        person = with_rights(site.people.get(name), groups, start, until)
        if new_name is not None:
            person = replace(person, name=new_name)
        joining, leaving = group_names(add_group or []), group_names(remove_group or [])
        show_report(actions.change(site, person, joining, leaving))
        report_doors_behind(site)


def _report_block(site: Site, report: Report) -> None:
    show_report(report)
    if doors := status.doors_behind(site, unflashed=True):
        say(f"These doors do not know yet, and need `tapgate sync DOOR`: {', '.join(doors)}.")


def revoke(ctx: typer.Context, name: PersonArgument) -> None:
    """Block a person's cards, until `tapgate people restore` or a new `tapgate enrol`."""
    with Site.open(site_folder(ctx)) as site:
        _report_block(site, actions.revoke(site, site.people.get(name)))


def restore(ctx: typer.Context, name: PersonArgument) -> None:
    """Undo a revocation. Cards that were replaced stay blocked."""
    with Site.open(site_folder(ctx)) as site:
        show_report(actions.restore(site, site.people.get(name)))
        report_doors_behind(site)


def remove(ctx: typer.Context, name: PersonArgument) -> None:
    """Remove a person for good. Their cards stay blocked, and the log keeps their name."""
    with Site.open(site_folder(ctx)) as site:
        _report_block(site, actions.remove(site, site.people.get(name)))
