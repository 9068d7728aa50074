"""Giving a member's card the site's newest blocks, to take to the doors."""

from contextlib import suppress

from tapgate_tools.actions.report import Report
from tapgate_tools.desk import carried_blocks as on_card
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, carried_blocks


def refresh(site: Site, desk: DeskReader, card: Card) -> Report:
    if not site.config.carry_blocks:
        raise ToolError("Cards carry no blocks in this site; set carry_blocks = true in site.toml.")
    if not on_card.refresh(desk, card, site.keyring, carried_blocks.signed(site)):
        raise ToolError(
            "This card has no room for the site's blocks; enrolling it again gives it some if it can."
        )
    desk.announce("Card refreshed", ok=True)
    return Report(["The card has the newest blocks, and takes them to each door that it is tapped at."])


def refresh_in_passing(site: Site, desk: DeskReader, card: Card) -> None:
    """For a card that came to the desk for something else. It may already have left."""
    if site.config.carry_blocks:
        with suppress(ToolError):
            on_card.refresh(desk, card, site.keyring, carried_blocks.signed(site))
