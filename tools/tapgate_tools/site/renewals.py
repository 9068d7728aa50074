"""Telling a door that needs a sync from one whose list only lacks cards renewed at the desk.

A renewed card carries its own new rights, so it works at once. Its entry in the list only shuts out copies of
what it said before, and where those could do nothing more, the entry can wait for the next sync.
"""

from io import BytesIO

from tapgate import cardlist
from tapgate.cardlist import CardList, Entry
from tapgate.credential import Credential
from tapgate_tools.site import Site
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.doors import Sync


def needs_sync(site: Site, last: Sync, wanted: DoorData) -> bool:
    if last.digest == wanted.digest:
        return False
    if last.digest != wanted.digest_with(last.cards):  # more than the list differs
        return True
    old, new = CardList(BytesIO(last.cards)), CardList(BytesIO(wanted.cards))
    differing = _packed_entries(last.cards) ^ _packed_entries(wanted.cards)
    # An entry starts with the UID's size and the UID. A long one is there as a hash, and fits no card.
    uids = {entry[1 : 1 + entry[0]] for entry in differing}
    return not all(_can_wait(site, uid, old.find(uid), new.find(uid)) for uid in uids)


def _packed_entries(data: bytes) -> set[bytes]:
    size = cardlist.ENTRY_SIZE
    return {data[at : at + size] for at in range(cardlist.ENTRIES_AT, len(data), size)}


def _can_wait(site: Site, uid: bytes, old: list[Entry], new: list[Entry]) -> bool:
    card = site.cards.in_use(uid)
    if not (card and card.issue):
        return False

    def facts(entries: list[Entry]) -> set[tuple[object, ...]]:
        return {(entry.kind, *vars(entry.credential).values()) for entry in entries}

    gone = [entry for entry in old if facts([entry]) - facts(new)]
    if facts(new) - facts(old) != facts([Entry(uid, cardlist.CURRENT, card.credential)]):
        return False
    if any(
        entry.kind == cardlist.LISTED
        or entry.credential.holder != card.number
        or entry.credential.issue >= card.issue
        for entry in gone
    ):
        return False

    # The issues that the door's list still lets in, each with the rights that it gives them.
    known = max(gone, key=lambda entry: entry.credential.issue, default=None)
    newer = card.credential
    for record in reversed(site.cards.with_uid(uid)):
        if record.number != card.number or not 0 < record.issue < newer.issue:
            continue
        rights = record.credential
        if known and known.credential.issue >= record.issue:
            if known.kind != cardlist.CURRENT or known.credential.issue > record.issue:
                break
            rights = known.credential
        # The only reason to write the same again is to shut out a copy.
        if _terms(record.credential) == _terms(newer) or not _is_within(
            rights, card.credential, site.today()
        ):
            return False
        newer = record.credential
    return True


def _terms(rights: Credential) -> tuple[int, tuple[int, int], tuple[int, int]]:
    """The groups, and the day and minute of the start and of the end."""
    return rights.groups, (rights.first_day, rights.minutes[0]), (rights.last_day, rights.minutes[1])


def _is_within(old: Credential, new: Credential, today: int) -> bool:
    """Whether `old` opens nothing from today on that `new` does not."""
    (old_groups, old_start, old_end), (groups, start, end) = _terms(old), _terms(new)
    return old.last_day < today or (
        not old_groups & ~groups and old_end <= end and start <= max(old_start, (today, 0))
    )
