"""The difference between two card lists, as the entries that turn one into the other."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from tapgate import cardlist
from tapgate.cardlist import ENTRIES_AT, ENTRY_SIZE, KEY_SIZE

# How urgent a card's change is.
BLOCKS, MAY_LIMIT, ADMITS = range(3)

_INDEX_AT = 4


@lru_cache(maxsize=16)
def _by_key(cards: bytes) -> dict[bytes, bytes]:
    found: dict[bytes, bytes] = {}
    for at in range(ENTRIES_AT, len(cards), ENTRY_SIZE):
        key = cards[at : at + KEY_SIZE]
        found[key] = found.get(key, b"") + cards[at : at + ENTRY_SIZE]
    return found


@lru_cache(maxsize=256)  # doors with the same rules have the same lists
def differences(old: bytes, new: bytes) -> dict[bytes, int]:
    """The keys whose entries differ, each with its urgency."""
    if old == new:
        return {}
    before, after = _by_key(old), _by_key(new)
    keys = {key for key, _ in before.items() ^ after.items()}
    return {key: _urgency(before.get(key, b""), after.get(key, b"")) for key in keys}


def _urgency(before: bytes, after: bytes) -> int:
    had, has = ({kind >> 4 for kind in entries[KEY_SIZE::ENTRY_SIZE]} for entries in (before, after))
    listed = {cardlist.LISTED, cardlist.LISTED + cardlist.TIMED}
    if has & {cardlist.REVOKED, cardlist.REPLACED} or (listed & had and not has):
        return BLOCKS
    return ADMITS if not had and has - {cardlist.MINUTES} <= listed else MAY_LIMIT


def entries_for(key: bytes, cards: bytes) -> bytes:
    """What a door's changes must hold for this key to be as in `cards`."""
    return _by_key(cards).get(key) or (key + bytes([cardlist.GONE << 4])).ljust(ENTRY_SIZE, b"\0")


def mixed(old: bytes, new: bytes, keys: Iterable[bytes]) -> bytes:
    """The list that is `new` for these keys, and otherwise `old`."""
    taken = set(keys)
    buckets = [
        sorted([e for e in ours if e[:KEY_SIZE] not in taken] + [e for e in theirs if e[:KEY_SIZE] in taken])
        for ours, theirs in zip(_buckets(old), _buckets(new), strict=True)
    ]
    return cardlist.pack_buckets(buckets)


def _buckets(cards: bytes) -> list[list[bytes]]:
    starts = [int.from_bytes(cards[at : at + 2], "little") for at in range(_INDEX_AT, ENTRIES_AT, 2)]
    entries = [cards[at : at + ENTRY_SIZE] for at in range(ENTRIES_AT, len(cards), ENTRY_SIZE)]
    return [entries[first:after] for first, after in pairwise(starts)]
