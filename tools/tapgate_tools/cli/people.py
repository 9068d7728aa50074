"""Looking after people, without their cards in hand."""

from dataclasses import replace
from typing import Annotated

import typer

from tapgate_tools.actions import people as actions
from tapgate_tools.actions.records import card_record, person_record
from tapgate_tools.actions.report import Report
from tapgate_tools.actions.rights import group_names, with_rights
from tapgate_tools.cli.hex_text import parse_hex
from tapgate_tools.cli.options import IdOption, JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say
from tapgate_tools.cli.site_options import (
    FromOption,
    GroupsOption,
    PersonArgument,
    UntilOption,
    complete_group,
    left_by_the_hub,
    report_doors_behind,
    show_report,
)
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, names, status
from tapgate_tools.site.people import Person

_GroupOption = Annotated[list[str] | None, typer.Option(metavar="GROUP", autocompletion=complete_group)]
_CardOption = Annotated[
    str | None, typer.Option("--card", metavar="UID", help="Only this one of their cards.")
]


def _as_row(person: Person) -> tuple[object, ...]:
    cards = ", ".join(uid.hex().upper() for uid in person.uids)
    cards = cards or (f"{person.partial.text} (partial)" if person.partial else "")
    note = "revoked" if person.revoked else ""
    return (
        person.name,
        cards,
        ", ".join(person.groups),
        person.valid_from,
        person.valid_until,
        person.id,
        note,
    )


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
            print_table(("Name", "Card", "Groups", "From", "Until", "Id", ""), map(_as_row, people))


def show(ctx: typer.Context, name: PersonArgument, as_json: JsonOption = False) -> None:
    """Show one person's rights and every card that they have had."""
    with Site.read(site_folder(ctx)) as site:
        person = site.people.get(name)
        history = [card_record(card) for card in site.cards.of(person.holder)]
    if as_json:
        print_json([person_record(person) | {"cards": history}])
        return
    newest = {card["uid"]: card for card in history}  # a card has a record for each time that it was written
    rows = [
        ("Id", person.id or "none"),
        ("Groups", ", ".join(person.groups) or "none"),
        ("From", person.valid_from or "any day"),
        ("Until", person.valid_until or "no end"),
        ("Revoked", "by an import" if person.by_import else "yes" if person.revoked else "no"),
        *(("Card", "{uid} ({type}, {state})".format_map(card)) for card in newest.values()),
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
    member_id: IdOption = None,
) -> None:
    """Add a person with no card yet. `tapgate enrol` gives them one."""
    with Site.open(site_folder(ctx)) as site:
        show_report(
            actions.add(
                site, with_rights(Person(name, id=member_id), groups, start, until, zone=site.config.zone)
            )
        )


def change(
    ctx: typer.Context,
    name: PersonArgument,
    new_name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="A new name.")] = None,
    groups: GroupsOption = None,
    add_group: _GroupOption = None,
    remove_group: _GroupOption = None,
    start: FromOption = None,
    until: UntilOption = None,
    member_id: IdOption = None,
) -> None:
    """Change a person's name, id, groups or dates. The card is not needed: doors learn it at a sync."""
    options = new_name, member_id, groups, add_group, remove_group, start, until
    if all(option is None for option in options):
        raise ToolError(
            "Nothing was changed; give --name, --id, --group, --add-group, --remove-group, --from or --until."
        )
    with Site.open(site_folder(ctx)) as site:
        person = with_rights(site.people.get(name), groups, start, until, zone=site.config.zone)
        if new_name is not None:
            person = replace(person, name=new_name)
        if member_id is not None:
            person = replace(person, id=None if names.fold(member_id) == "none" else member_id)
        joining, leaving = group_names(add_group or []), group_names(remove_group or [])
        show_report(actions.change(site, person, joining, leaving))
        report_doors_behind(site)


def _report_block(site: Site, report: Report) -> None:
    show_report(report)
    if doors := left_by_the_hub(site, status.doors_behind(site, unflashed=True)):
        say(f"These doors do not know yet, and need `tapgate sync DOOR`: {', '.join(doors)}.")


def revoke(ctx: typer.Context, name: PersonArgument, card: _CardOption = None) -> None:
    """Block a person's cards, until `tapgate people restore` or a new `tapgate enrol`."""
    with Site.open(site_folder(ctx)) as site:
        person = site.people.get(name)
        if card is None:
            _report_block(site, actions.revoke(site, person))
        else:
            _report_block(site, actions.revoke_card(site, person, parse_hex(card)))


def restore(ctx: typer.Context, name: PersonArgument, card: _CardOption = None) -> None:
    """Undo a revocation. Cards that were replaced stay blocked."""
    with Site.open(site_folder(ctx)) as site:
        person = site.people.get(name)
        if card is None:
            show_report(actions.restore(site, person))
        else:
            show_report(actions.restore_card(site, person, parse_hex(card)))
        report_doors_behind(site)


def remove(ctx: typer.Context, name: PersonArgument) -> None:
    """Remove a person for good. Their cards stay blocked, and the log keeps their name."""
    with Site.open(site_folder(ctx)) as site:
        _report_block(site, actions.remove(site, site.people.get(name)))


def erase(ctx: typer.Context, name: PersonArgument) -> None:
    """Block a person's cards, and remove their name and id from the whole site. This cannot be undone."""
    with Site.open(site_folder(ctx)) as site:
        _report_block(site, actions.erase(site, site.people.get(name, removed_too=True)))
