"""`tapgate enrol`: a card for one person, or for everyone who is waiting."""

import sys
from typing import Annotated

import typer

from tapgate_tools.actions import enrol as actions
from tapgate_tools.actions.queue import Queue
from tapgate_tools.actions.rights import with_rights
from tapgate_tools.cli import issuing
from tapgate_tools.cli.hex_text import parse_hex
from tapgate_tools.cli.options import IdOption, ReaderOption, site_folder
from tapgate_tools.cli.output import count, plain, say, warn
from tapgate_tools.cli.prompts import ask_secret
from tapgate_tools.cli.site_options import (
    FromOption,
    GroupsOption,
    UntilOption,
    complete_person,
    report_doors_behind,
    reporting_doors_behind,
    show_report,
)
from tapgate_tools.desk import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person


def enrol(
    ctx: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help="Default: everyone who needs a card, in turn.",
            autocompletion=complete_person,
        ),
    ] = None,
    reader: ReaderOption = None,
    groups: GroupsOption = None,
    start: FromOption = None,
    until: UntilOption = None,
    uid_only: Annotated[
        bool, typer.Option("--uid-only", help="List the card's UID and write nothing. Anyone can copy a UID.")
    ] = False,
    member_id: IdOption = None,
    another: Annotated[
        bool, typer.Option("--another", help="Add the card beside those that they have.")
    ] = False,
    lost: Annotated[
        str | None, typer.Option("--replace", metavar="UID", help="Replace only this one of their cards.")
    ] = None,
    skip: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Leave them out of the queue. May be repeated.",
            autocompletion=complete_person,
        ),
    ] = None,
    with_pin: Annotated[
        bool, typer.Option("--pin", help="Also set a PIN, which is asked for: 4 to 8 digits.")
    ] = False,
) -> None:
    """Write a card and read it back. A new card replaces those that the person had; their own is renewed."""
    if name is None and (groups or start or until or member_id or another or lost or with_pin):
        raise ToolError(
            "--group, --from, --until, --id, --pin, --another and --replace are for one person;"
            " give the name too."
        )
    if name is not None and skip:
        raise ToolError("--skip is for the queue; leave out the name, or --skip.")
    if another and lost is not None:
        raise ToolError("--another and --replace do not go together; choose one.")
    replacing = [parse_hex(lost)] if lost is not None else [] if another else None
    with Site.open(site_folder(ctx)) as site:
        if name is None:
            with reporting_doors_behind(site):
                _enrol_everyone(site, reader, uid_only, skip or [])
        else:
            person = site.people.get(name) if replacing is not None and member_id is None else None
            person = with_rights(
                person or actions.find_or_new(site, name, member_id),
                groups,
                start,
                until,
                zone=site.config.zone,
            )
            actions.rehearse(site, person, replacing)
            _confirm_newcomer(site, person)
            pin = ask_secret("PIN") if with_pin else None
            if pin is not None:
                actions.check_pin(pin, uid_only)
            with open_reader(reader) as desk:
                if sys.stderr.isatty():
                    warn(f"Lay {person.name}'s card on the reader.")
                card = desk.wait_for_card()
                show_report(actions.enrol(site, desk, card, person, uid_only, replacing=replacing, pin=pin))
            report_doors_behind(site)


def _confirm_newcomer(site: Site, person: Person) -> None:
    """A mistyped name would leave the lost card of the person who was meant working."""
    doubts = actions.doubts(site, person)
    for line in doubts:
        say(line)
    if doubts and sys.stdin.isatty():
        typer.confirm(plain(f"Is {person.name} someone new?"), abort=True)


def _enrol_everyone(site: Site, reader: str | None, uid_only: bool, skip: list[str]) -> None:
    queue = Queue(site, uid_only)
    everyone = len(queue)
    for name in skip:
        queue.drop(site.people.get(name))
    if not queue:
        say(f"Nobody {'else ' if everyone else ''}is waiting for a card.")
        return
    keys = "Enter skips, Ctrl-C stops" if sys.stdin.isatty() else "Ctrl-C stops"
    skipped = everyone - len(queue)
    with open_reader(reader) as desk:
        taps = issuing.taps(desk)
        while queue:
            say(f"Lay {queue.wanted_card} on the reader ({len(queue):,} to go; {keys}).")
            try:
                card = next(taps)
            except StopIteration:
                left = count(len(queue), "person is", "people are")
                raise ToolError(
                    f"No new card came, and {left} still waiting; run this again to go on."
                ) from None
            if card:
                _serve(site, queue, desk, card, uid_only)
            else:
                say(f"Skipped {queue.called.name}.")
                queue.drop(queue.called)
                skipped += 1
    if skipped:
        say(f"{count(skipped, 'person was', 'people were')} skipped; run this again for them.")
    else:
        say("Everyone has a card.")


def _serve(site: Site, queue: Queue, desk: DeskReader, card: Card, uid_only: bool) -> None:
    try:
        person = queue.recipient(card)
    except ToolError as error:
        warn(str(error))
        return
    if issuing.issue_patiently(site, desk, card, person, uid_only):
        queue.served(person)
