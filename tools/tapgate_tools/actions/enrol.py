"""Giving one person the card that lies on the desk reader."""

from contextlib import suppress

from m102.errors import M102Error
from tapgate.purse import NoPurse
from tapgate_tools.actions.money import announce_holder
from tapgate_tools.actions.report import Report, expiry_warnings, noting_new_groups
from tapgate_tools.desk.purse import open_purse
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, enrolment
from tapgate_tools.site.people import Person


def rehearse(site: Site, person: Person) -> None:
    """Raises what `enrol` would of the name, groups and dates, before anyone looks for a card."""
    with site.transaction(dry_run=True):
        site.people.save(person)


def enrol(
    site: Site, desk: DeskReader, card: Card, person: Person, uid_only: bool = False, in_queue: bool = False
) -> Report:
    """`person` is new, or one from the store with any changes."""
    had_lists = site.config.uid_lists
    verb = "Listed" if uid_only else "Enrolled"
    lines = [f"{verb} {person.name} with card {card.uid.hex().upper()} ({card.kind})."]
    try:
        with noting_new_groups(site, lines):
            if uid_only:
                enrolment.list_card(site, card, person, in_queue)
            else:
                lines += enrolment.enrol(site, desk, card, person, in_queue)
    except ToolError:
        desk.announce("Not enrolled", ok=False)
        raise
    announce_holder(desk, person.name, None if uid_only else _balance(site, desk, card))
    if person.uid not in (None, card.uid):
        lines.append(f"It replaces {person.uid.hex().upper()}, which each door refuses from its next sync.")
    if person.revoked:
        lines.append(f"{person.name} is no longer revoked.")
    if site.config.uid_lists and not had_lists:
        lines.append("Turned UID lists on in site.toml. Anyone can copy a UID, so such a card is weak.")
    return Report(lines, expiry_warnings(site, person), site.people.by_uid(card.uid))


def _balance(site: Site, desk: DeskReader, card: Card) -> int | None:
    """Only for the reader's display: the card is done, and may already be on its way."""
    with suppress(NoPurse, ToolError, M102Error):
        return open_purse(desk, card, site.keyring).balance
    return None
