"""Giving one person the card that lies on the desk reader."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from m102.errors import M102Error
from tapgate.purse import NoPurse
from tapgate_tools import shell
from tapgate_tools.actions.money import announce_holder
from tapgate_tools.actions.report import Report, expiry_warnings, noting_new_groups
from tapgate_tools.desk.pin import checked
from tapgate_tools.desk.purse import open_purse
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, enrolment, moves, names, pins
from tapgate_tools.site.credits import Credits
from tapgate_tools.site.people import Person

_LOOKALIKES_SHOWN = 3


def find_or_new(site: Site, name: str, member_id: str | None = None) -> Person:
    """The person to enrol, with holder 0 if they are new. A new id goes to a namesake who has none."""
    if member_id is None:
        return site.people.find(name) or Person(names.checked(name, "person"))
    if person := site.people.by_id(member_id):
        if names.fold(person.name) != names.fold(name):
            raise ToolError(f"The id {person.id} is {person.name}'s; give that name, or another id.")
        return person
    without_id = (person for person in site.people.called(name) if person.id is None)
    return replace(next(without_id, None) or Person(names.checked(name, "person")), id=member_id)


def doubts(site: Site, person: Person) -> list[str]:
    """Sentences to show before a new person is enrolled whose name is close to a known one."""
    if person.holder:
        return []
    alike = names.resembling(person.name, site.people.all_names())[:_LOOKALIKES_SHOWN]
    lines = [f"This makes a new person, {person.name}."] if alike else []
    for other in (other for name in alike for other in site.people.called(name)):
        cards = f"whose {_cards(other.uids)} {'is' if len(other.uids) == 1 else 'are'} still valid"
        if other.revoked or not other.uids:
            cards = "who is revoked" if other.revoked else "who has no card"
        lines.append(f"The site also has {other.name}{f' (id {other.id})' if other.id else ''}, {cards}.")
    return lines


def _cards(uids: Sequence[bytes]) -> str:
    return f"card{'s' * (len(uids) > 1)} {', '.join(uid.hex().upper() for uid in uids)}"


def rehearse(site: Site, person: Person, replacing: Collection[bytes] | None = None) -> None:
    """Raises what `enrol` would of the name, groups and dates, before anyone looks for a card."""
    enrolment.check_replacing(person, replacing)
    with site.transaction(dry_run=True):
        site.people.save(person)


def check_pin(pin: str, uid_only: bool = False) -> None:
    """Raises what `enrol` would of this PIN."""
    if uid_only:
        raise ToolError(
            "A PIN's check is written on the card, so a card that is only listed cannot have one."
        )
    checked(pin)


def enrol(
    site: Site,
    desk: DeskReader,
    card: Card,
    person: Person,
    uid_only: bool = False,
    in_queue: bool = False,
    replacing: Collection[bytes] | None = None,
    pin: str | None = None,
) -> Report:
    """`person` is new, or one from the store with any changes.

    `replacing` has the UIDs that the card takes the place of; with none, it goes beside the person's others.
    By default a new card replaces all of them, and one that they have already is renewed. It then
    keeps its PIN, unless `pin` gives a new one.
    """
    if pin is not None:
        check_pin(pin, uid_only)
    had_lists = site.config.uid_lists
    verb = "Listed" if uid_only else "Enrolled"
    lines = [f"{verb} {person.name} with card {card.uid.hex().upper()} ({card.kind})."]
    try:
        if taken := moves.empty_found_card(site, desk, card):
            lines.append(f"Took {taken} off the card, which had been moved to its replacement.")
        with noting_new_groups(site, lines):
            if uid_only:
                enrolment.list_card(site, card, person, in_queue, replacing)
            else:
                lines += enrolment.enrol(site, desk, card, person, in_queue, replacing, pin)
    except ToolError:
        desk.announce("Not enrolled", ok=False)
        raise
    announce_holder(desk, person.name, None if uid_only else _balance(site, desk, card))
    stored = site.people.by_uid(card.uid) or person
    if gone := [uid.hex().upper() for uid in person.uids if uid not in stored.uids]:
        lines.append(f"It replaces {', '.join(gone)}, which each door refuses once it has been told.")
    if any(Credits(site.db).ever_on(uid) for uid in person.uids if uid not in stored.uids):
        lines.append("`tapgate card transfer` moves any money that is left on the old card to this one.")
    if others := [uid for uid in stored.uids if uid != card.uid]:
        lines.append(f"{person.name} also keeps {_cards(others)}.")
    if person.revoked:
        lines.append(f"{person.name} is no longer revoked.")
    if site.config.uid_lists and not had_lists:
        lines.append("Turned UID lists on in site.toml. Anyone can copy a UID, so such a card is weak.")
    warnings = expiry_warnings(site, person)
    if (record := site.cards.in_use(card.uid)) and record.has_pin:
        lines.append("The card keeps its PIN." if pin is None else "The card has its new PIN.")
    elif asking := pins.doors_asking(site, stored):
        advice = shell.command("enrol --pin", stored.id or stored.name)
        warnings.append(f"The card has no PIN, which is asked for at {', '.join(asking)}; run {advice}.")
    return Report(lines, warnings, stored)


def _balance(site: Site, desk: DeskReader, card: Card) -> int | None:
    """Only for the reader's display: the card is done, and may already be on its way."""
    with suppress(NoPurse, ToolError, M102Error):
        return open_purse(desk, card, site.keyring).balance
    return None
