"""Which cards a door must be told about. tapgate.cardlist says what each kind of entry means."""

from bisect import bisect_right
from collections.abc import Iterator
from enum import Enum, auto
from itertools import accumulate

from tapgate import cardlist
from tapgate.cardlist import Entry
from tapgate.credential import EVERYONE, Credential
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards
from tapgate_tools.site.door_config import UID, Door

MAX_LISTED = 20_000


class _Need(Enum):
    BLOCKS = auto()  # without it, a card could do what it no longer may
    ADMITS = auto()  # without it, a listed card is refused
    SPARE = auto()  # without it, a card that says what the store knows gets only a poorer reason


def select(site: Site, door: Door, groups: int, max_cards: int | None) -> tuple[list[Entry], int]:
    """The list for a door that admits `groups`, and how many listed cards had to be left out.

    Blocks are always in. Listed cards come next, oldest first. The rest fill what room is left.
    """
    by_need: dict[_Need, list[Entry]] = {need: [] for need in _Need}
    for need, entry in _entries(site, door, groups, list(site.cards.all()), site.people.rights()):
        by_need[need].append(entry)
    blocks, listed, spare = by_need.values()

    if max_cards is None and len(listed) > MAX_LISTED:
        raise ToolError(
            f"The door {door.name} would have {len(listed):,} listed cards and holds {MAX_LISTED:,}; remove"
            f" some, or add --max-cards {MAX_LISTED} to send every block and the listed cards that fit."
        )
    if _places(blocks) > cardlist.MAX_ENTRIES:
        raise ToolError(
            f"The door {door.name} would have {len(blocks):,} blocked or changed cards and holds"
            f" {cardlist.MAX_ENTRIES:,}; end them all with `tapgate keys replace`."
        )
    size = cardlist.MAX_ENTRIES if max_cards is None else min(max_cards, cardlist.MAX_ENTRIES)
    admitted = _fitting(listed[:MAX_LISTED], size - _places(blocks))
    room = min(size, MAX_LISTED) - _places(blocks) - _places(admitted)
    return blocks + admitted + _fitting(spare[::-1], room), len(listed) - len(admitted)


def about(site: Site, door: Door, groups: int, holder: int) -> list[Entry]:
    """Enough of the fullest list to judge one person's current cards by, and far quicker to make."""
    held = site.cards.held(holder)
    if any(not card.issue for card in held) and not _has_room_for_all(site):
        return select(site, door, groups, cardlist.MAX_ENTRIES)[0]
    known = [record for card in held for record in site.cards.with_uid(card.uid)]
    rights = site.people.rights(card.holder for card in known)
    return [entry for _, entry in _entries(site, door, groups, known, rights)]


def _has_room_for_all(site: Site) -> bool:
    listed, total = site.db.execute(
        "SELECT sum(NOT issue AND state = 'current'), count(*) FROM cards"
    ).fetchone()
    return bool(
        listed <= MAX_LISTED and 2 * total <= cardlist.MAX_ENTRIES
    )  # an entry takes two places at most


def _places(entries: list[Entry]) -> int:
    return sum(entry.places() for entry in entries)


def _fitting(entries: list[Entry], room: int) -> list[Entry]:
    return entries[: bisect_right(list(accumulate(entry.places() for entry in entries)), room)]


def _entries(
    site: Site, door: Door, groups: int, known: list[cards.CardRecord], rights: dict[int, Credential]
) -> Iterator[tuple[_Need, Entry]]:
    today = site.today()
    takes_uids = site.config.uid_lists and UID in door.settings["cards"]
    accepted = {generation.number for generation in site.accepted_generations()}
    in_use = {card.uid: card for card in known if card.state == cards.CURRENT}
    newest = {card.uid: card for card in known}
    first_issue = {(card.uid, card.number): card.issue for card in reversed(known) if card.issue}

    for card in known:
        person, user = rights.get(card.holder), in_use.get(card.uid)
        if not card.issue and (not takes_uids or card is not (user or newest[card.uid])):
            continue
        is_readable = card.generation in accepted
        if person is None or card.state == cards.REPLACED:
            if person and user and user.number == card.number and user.issue >= card.issue:
                continue  # the card has been written again, and that entry covers this one
            matters = is_readable and card.last_day >= today and (card.groups | EVERYONE) & groups
            kind = cardlist.REPLACED if person and not card.lost else cardlist.REVOKED
            entry = Entry(card.uid, kind, Credential(card.number, card.issue))
            yield _Need.BLOCKS if matters else _Need.SPARE, entry
        elif not card.issue:
            matters = (person.groups | EVERYONE) & groups
            yield _Need.ADMITS if matters else _Need.SPARE, Entry(card.uid, cardlist.LISTED, person)
        else:
            wanted = Credential(
                card.number, card.issue, person.groups, person.first_day, person.last_day, person.minutes
            )
            changed = wanted != card.credential
            # A pending card may never have been written, so its older issue must go on working.
            if changed or (card.issue > 1 and card.state == cards.CURRENT):
                matters = (changed and is_readable) or first_issue[card.uid, card.number] < card.issue
                yield _Need.BLOCKS if matters else _Need.SPARE, Entry(card.uid, cardlist.CURRENT, wanted)

    # After the backup that this site came from, a card that is blocked now may have been written again.
    skipped = site.cards.skipped_issues()
    latest = {(card.uid, card.number): card for card in known if card.holder in skipped}
    for card in latest.values():
        if card.holder not in rights or card.state == cards.REPLACED:
            kind = cardlist.REPLACED if card.holder in rights and not card.lost else cardlist.REVOKED
            yield _Need.SPARE, Entry(card.uid, kind, Credential(card.number, skipped[card.holder]))
