"""`tapgate enrol`: a card for one person, or for everyone who is waiting."""

import sys
from typing import Annotated

import typer

from tapgate_tools.actions.enrol import rehearse
from tapgate_tools.actions.queue import Queue
from tapgate_tools.actions.rights import with_rights
from tapgate_tools.cli import issuing
from tapgate_tools.cli.options import ReaderOption, site_folder
from tapgate_tools.cli.output import count, say, warn
from tapgate_tools.cli.site_options import (
    FromOption,
    GroupsOption,
    UntilOption,
    complete_person,
    report_doors_behind,
    reporting_doors_behind,
)
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site, names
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
) -> None:
    """Write a card and read it back. For a known name, the card replaces the one that they had."""
    with Site.open(site_folder(ctx)) as site:
        if name is None:
            if groups or start or until:
                raise ToolError("--group, --from and --until are for one person; give the name too.")
            with reporting_doors_behind(site):
                _enrol_everyone(site, reader, uid_only)
        else:
            person = site.people.find(name) or Person(names.checked(name, "person"))
            person = with_rights(person, groups, start, until)
            rehearse(site, person)
            with open_reader(reader) as desk:
                if sys.stderr.isatty():
                    warn(f"Lay {person.name}'s card on the reader.")
                issuing.issue(site, desk, desk.wait_for_card(), person, uid_only)
            report_doors_behind(site)


def _enrol_everyone(site: Site, reader: str | None, uid_only: bool) -> None:
    queue = Queue(site, uid_only)
    if not queue:
        say("Nobody is waiting for a card.")
        return
    with open_reader(reader) as desk:
        taps = issuing.taps(desk)
        while queue:
            say(f"Lay {queue.wanted_card} on the reader ({len(queue):,} to go; Ctrl-C stops).")
            card = next(taps, None)
            if card is None:
                left = count(len(queue), "person is", "people are")
                raise ToolError(f"No new card came, and {left} still waiting; run this again to go on.")
            try:
                person = queue.recipient(card)
            except ToolError as error:
                warn(str(error))
                continue
            if issuing.issue_patiently(site, desk, card, person, uid_only):
                queue.drop(person)
    say("Everyone has a card.")
