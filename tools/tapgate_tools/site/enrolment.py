"""Giving a person a card, so that the store is never behind what the card may already say."""

from collections.abc import Collection
from dataclasses import replace

from tapgate.credential import Credential
from tapgate.layout import NTAG
from tapgate_tools.desk import enrol as desk
from tapgate_tools.desk.carried_blocks import give_room
from tapgate_tools.desk.pin import PinWriter
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards, carried_blocks
from tapgate_tools.site.people import Person

_RANDOM_UID_MARK = 0x08  # the first of four bytes, in ISO/IEC 14443-3


def enrol(
    site: Site,
    reader: DeskReader,
    card: Card,
    person: Person,
    in_queue: bool = False,
    replacing: Collection[bytes] | None = None,
    pin: str | None = None,
) -> list[str]:
    """Write the card and make it the person's. This lifts a revocation; the old cards stay blocked.

    `person` is new, or one from the store with any changes. Those take effect only if the write succeeds.
    `kept_cards` says what `replacing` means. Without `pin`, a card that is renewed keeps the one that it has.
    Returns sentences to show the user.
    """
    _check_uid(card)
    site.cards.check_free(card.uid, person.holder)
    keep = kept_cards(site, card.uid, person, replacing, in_queue)
    keyring = site.keyring
    found = desk.inspect(reader, card, keyring)
    if in_queue:
        _check_own_or_unused(site, card, person, is_written=found is not None)

    with site.transaction():
        with site.transaction(dry_run=bool(person.holder)):  # checks the changes before the card is touched
            holder = site.people.save(person).holder
        seen = found.issue if found and site.cards.holder_of(found.holder) == holder else 0
        rights = Credential(holder, seen, site.groups.mask(person.groups), *person.days, person.minutes)
        record = site.cards.reserve(card.uid, str(card.family), keyring[0].generation, rights, keep)

    credential = record.credential
    if (credential.first_day, credential.minutes[0]) <= (site.today(), 0):
        # A start that has passed would cost the door a second read.
        credential.first_day, credential.minutes = 0, (0, credential.minutes[1])
    before = site.cards.in_use(card.uid)
    pin_since = before.issue if before and before.has_pin and before.holder == holder else 0
    pin_writer = (
        PinWriter(card, keyring[0], credential, pin, pin_since) if pin is not None or pin_since else None
    )
    notes = desk.write(reader, card, keyring, credential, pin_writer)
    if pin_writer and not pin_writer.has_pin:
        notes.append("The card's PIN could not be kept, as happens with new keys; set it again with --pin.")

    with site.transaction():
        site.cards.confirm(record, keep, bool(pin_writer and pin_writer.has_pin))
        site.people.save(replace(person, holder=holder, revoked=False).with_uids([*keep, card.uid]))
    return notes + _hand_over_blocks(site, reader, card)


def _hand_over_blocks(site: Site, reader: DeskReader, card: Card) -> list[str]:
    """Last, so that the list has the card that this one replaces. The card works whatever comes of it."""
    if not site.config.carry_blocks or card.family == NTAG:
        return []
    try:
        if give_room(reader, card, site.keyring, carried_blocks.signed(site)):
            return []
    except ToolError:
        return ["The card works, but may not carry blocks between doors; enrol it again to be sure."]
    return ["This card has no room to spare, so it will not carry blocks between doors."]


def list_card(
    site: Site, card: Card, person: Person, in_queue: bool = False, replacing: Collection[bytes] | None = None
) -> None:
    """Make the card the person's by its UID alone, and turn UID lists on."""
    _check_uid(card)
    if in_queue:
        _check_own_or_unused(site, card, person, is_written=False)
    keep = kept_cards(site, card.uid, person, replacing, in_queue)
    with site.transaction():
        site.cards.retire(person.holder, keep)
        site.people.save(replace(person, revoked=False).with_uids([*keep, card.uid]))
        site.turn_on_uid_lists()


def kept_cards(
    site: Site, uid: bytes, person: Person, replacing: Collection[bytes] | None, in_queue: bool = False
) -> list[bytes]:
    """Which of the person's other cards stay valid once they get this one.

    `replacing` has the UIDs that it takes the place of. By default a new card replaces all, and one that the
    person has already replaces none.
    """
    check_replacing(person, replacing)
    held = site.cards.held(person.holder)
    others = [card for card in held if card.uid != uid]
    if replacing is not None:
        return [card.uid for card in others if card.uid not in replacing]
    if len(others) < len(held) and not person.revoked:
        return [card.uid for card in others]
    for begun in site.cards.with_uid(uid) if in_queue else ():
        if (begun.holder, begun.state) == (person.holder, cards.PENDING) and begun.additional:
            return [card.uid for card in others if not card.issue or card.number != begun.number]
    return []


def check_replacing(person: Person, replacing: Collection[bytes] | None) -> None:
    if replacing is not None and person.revoked:
        raise ToolError(
            f"{person.name} is revoked; enrol them with one card that replaces all, or first bring their"
            " cards back with `tapgate people restore`."
        )
    for uid in replacing or ():
        if uid not in person.uids:
            raise not_their_card(person, uid)


def not_their_card(person: Person, uid: bytes) -> ToolError:
    theirs = ", ".join(own.hex().upper() for own in person.uids)
    advice = f"give one of theirs: {theirs}" if theirs else "they have none"
    return ToolError(f"{uid.hex().upper()} is not a current card of {person.name}; {advice}.")


def _check_uid(card: Card) -> None:
    if len(card.uid) == 4 and card.uid[0] == _RANDOM_UID_MARK and card.family != "classic":
        raise ToolError("This card or phone shows a new random UID at every tap; use another card.")


def _check_own_or_unused(site: Site, card: Card, person: Person, is_written: bool) -> None:
    """In a queue people tap for themselves, so a blocked card would leave with the next person's rights."""
    records = site.cards.with_uid(card.uid)
    if any(record.holder == person.holder and record.state != cards.REPLACED for record in records):
        return
    if records or is_written:
        last = site.people.by_holder(records[-1].holder) if records else None
        raise ToolError(
            f"Card {card.uid.hex().upper()} has been {last.name if last else 'someone'}'s;"
            " to give it out again, use `tapgate enrol NAME`."
        )


def waiting(site: Site) -> list[Person]:
    """Everyone with no card, a listed one while lists are off, old keys, or an enrolment that broke off."""
    has_card, unserved = set(), set()
    for card in site.cards.all():
        if card.state == cards.CURRENT:
            has_card.add(card.holder)
        if needs_writing(site, card):
            unserved.add(card.holder)
    served = has_card - unserved
    return [person for person in site.people.all() if person.holder not in served and not person.revoked]


def needs_writing(site: Site, card: cards.CardRecord) -> bool:
    if card.state != cards.CURRENT:
        return card.state == cards.PENDING
    return card.generation != site.generations[0].number if card.issue else not site.config.uid_lists
