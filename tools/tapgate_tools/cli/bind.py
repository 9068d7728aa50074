"""`tapgate people bind`: completing the partial card numbers that came from another system."""

import sys
from typing import Annotated

import typer

from tapgate_tools.actions.queue import claimant
from tapgate_tools.cli import issuing
from tapgate_tools.cli.options import ReaderOption, site_folder
from tapgate_tools.cli.output import plain, say, warn
from tapgate_tools.cli.site_options import reporting_doors_behind
from tapgate_tools.desk.reader import Card
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person


def bind(
    ctx: typer.Context,
    reader: ReaderOption = None,
    write: Annotated[
        bool, typer.Option("--write", help="Write a credential instead of listing the UID.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="Do not ask about a card that fits just one person.")
    ] = False,
) -> None:
    """Tap cards whose numbers came only in part from another system, to learn their full UIDs."""
    if not yes and not sys.stdin.isatty():
        raise ToolError("There is no terminal to confirm each card on; add --yes to accept clear matches.")
    with Site.open(site_folder(ctx)) as site:
        left = sum(1 for person in site.people.all() if person.partial and not person.revoked)
        if not left:
            say("Nobody has a partial card number.")
            return
        with open_reader(reader) as desk, reporting_doors_behind(site):
            say(f"Tap the cards in any order ({left:,} to go; Ctrl-C stops).")
            for card in filter(None, issuing.taps(desk)):
                person = _claimant(site, card, yes)
                if person and issuing.issue_patiently(site, desk, card, person, uid_only=not write):
                    left -= 1
                if not left:
                    break
        if left:
            raise ToolError(f"No new card came, with {left:,} still to go; run this again to go on.")


def _claimant(site: Site, card: Card, yes: bool) -> Person | None:
    try:
        person = claimant(site, card)
    except ToolError as error:
        warn(str(error))
        return None
    question = plain(f"Is {card.uid.hex().upper()} the card of {person.name}?")
    return person if yes or typer.confirm(question) else None
