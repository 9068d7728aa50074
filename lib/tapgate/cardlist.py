"""The door's exceptions, by UID, in a file that stays on flash. docs/formats.md has the layout.

The PC sorts the entries into buckets, so a look-up is one seek and one read whatever their number.
Recent changes lie over the list, in RAM: for a UID that is among them, the file is not asked.

What the PC must list:
- LISTED: a card that passes on its UID alone, with the entry's rights.
- REVOKED, REPLACED: the holder's credential on this UID is refused, up to the entry's issue number.
  With issue 0 the entry stands for a card that was listed, and names the reason for refusing it.
- CURRENT: the entry's rights replace those of the credential with this holder and issue, and older
  issues on this UID are refused. Needed where the rights have changed, and for every card with an
  issue above 1, so that the door need not remember that replacement itself.
"""

import struct
from array import array
from builtins import len  # a board finds a global much sooner than a builtin
from hashlib import sha256

from m102.compat import const
from tapgate.credential import WHOLE_DAYS, Credential

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

LISTED = const(0)
CURRENT = const(1)
REVOKED = const(2)
REPLACED = const(3)
# Rights with a time of day take two entries: one whose kind has TIMED added, and one with the MINUTES.
# Firmware that does not know those kinds takes them for a block, and so never ignores the time.
TIMED = const(4)
MINUTES = const(6)
GONE = const(15)  # only among the changes: the UID has no entry any more

MAX_ENTRIES = const(0xFFFF)
ENTRY_SIZE = const(20)
KEY_SIZE = const(8)  # an entry starts with this much about its UID

_MAGIC = b"TGL\x01"
_BUCKETS = const(512)
ENTRIES_AT = const(4 + 2 * (_BUCKETS + 1))
_KEY_SAMPLE = const(4)  # the place of a byte that varies in every kind of UID
_FIELDS = "<BHBIHH"


class Entry:
    def __init__(self, uid: bytes, kind: int, credential: Credential) -> None:
        self.uid = uid
        self.kind = kind
        self.credential = credential

    def places(self) -> int:
        return 2 if self.kind in (LISTED, CURRENT) and self.credential.minutes != WHOLE_DAYS else 1


def pack(entries: "list[Entry]") -> bytes:
    if sum(entry.places() for entry in entries) > MAX_ENTRIES:
        raise ValueError("too many entries for a card list")
    buckets: list[list[bytes]] = [[] for _ in range(_BUCKETS)]
    for entry in entries:
        rights = entry.credential
        parts: list[tuple[int, ...]] = [(entry.kind, rights.first_day, rights.last_day)]
        if entry.places() == 2:
            parts = [(entry.kind + TIMED, rights.first_day, rights.last_day), (MINUTES,) + rights.minutes]
        for kind, first, last in parts:
            head = kind << 4 | rights.holder >> 16
            fields = struct.pack(
                _FIELDS, head, rights.holder & 0xFFFF, rights.issue, rights.groups, first, last
            )
            buckets[_bucket(entry.uid)].append(_key(entry.uid) + fields)
    return pack_buckets(buckets)


def pack_buckets(buckets: "list[list[bytes]]") -> bytes:
    index = [_MAGIC, b"\0\0"]
    count = 0
    for bucket in buckets:
        count += len(bucket)
        index.append(struct.pack("<H", count))
    return b"".join(index) + b"".join(b"".join(sorted(bucket)) for bucket in buckets)


class CardList:
    def __init__(self, file: "BinaryIO", changes: bytes = b"") -> None:
        self._file = file
        magic = file.read(len(_MAGIC))
        index = file.read(ENTRIES_AT - len(_MAGIC))
        if magic != _MAGIC or len(index) != ENTRIES_AT - len(_MAGIC):
            raise ValueError("not a card list of this format")
        self._starts = array("H", index)
        self._fetched = self._bucket = b""
        self.change(changes)

    def change(self, changes: bytes) -> None:
        """Lay these entries over the file, in place of any earlier changes."""
        self.changes = changes
        # A byte of each key. Searching the changes themselves would take twenty times as long.
        self._samples = bytes([changes[at] for at in range(_KEY_SAMPLE, len(changes), ENTRY_SIZE)])

    def close(self) -> None:
        self._file.close()

    def fetch(self, uid: bytes) -> None:
        """The slow half of `find`, for a caller with time to spare now. Leaves any error to `find`."""
        bucket = _bucket(uid)
        first = self._starts[bucket]
        size = (self._starts[bucket + 1] - first) * ENTRY_SIZE
        try:
            self._file.seek(ENTRIES_AT + first * ENTRY_SIZE)
            self._bucket = self._file.read(size)
            self._fetched = uid if len(self._bucket) == size else b""
        except OSError:
            self._fetched = b""

    def find(self, uid: bytes) -> "list[Entry]":
        """Raises OSError if the file cannot be read."""
        if uid != self._fetched:
            self.fetch(uid)
            if not self._fetched:
                raise OSError("the card list cannot be read")
        entries: list[Entry] = []
        bucket = self._bucket
        self._fetched = self._bucket = b""
        key = _key(uid)
        if self._samples:
            bucket = self._changes_for(key) or bucket
        at = _first_place(bucket, key)
        while bucket.startswith(key, at):
            if bucket[at + KEY_SIZE] >> 4 != GONE:
                head, holder, issue, groups, first_day, last_day = struct.unpack_from(_FIELDS, bucket, at + 8)
                rights = Credential((head & 0x0F) << 16 | holder, issue, groups, first_day, last_day)
                if head >> 4 == MINUTES:
                    _add_minutes(entries, rights)
                else:
                    entries.append(Entry(uid, head >> 4, rights))
            at += ENTRY_SIZE
        return entries

    def _changes_for(self, key: bytes) -> bytes:
        found = b""
        sample = key[_KEY_SAMPLE : _KEY_SAMPLE + 1]
        place = self._samples.find(sample)
        while place >= 0:
            at = place * ENTRY_SIZE
            if self.changes.startswith(key, at):
                found += self.changes[at : at + ENTRY_SIZE]
            place = self._samples.find(sample, place + 1)
        return found


def _add_minutes(entries: "list[Entry]", minutes: Credential) -> None:
    for entry in entries:
        rights = entry.credential
        if entry.kind >= TIMED and rights.holder == minutes.holder and rights.issue == minutes.issue:
            entry.kind -= TIMED
            rights.minutes = (minutes.first_day, minutes.last_day)


def _first_place(bucket: bytes, key: bytes) -> int:
    """Of the first entry that is not below `key`. A bucket is sorted, and bytes.find is slow on a board."""
    low, high = 0, len(bucket) // ENTRY_SIZE
    while low < high:
        middle = (low + high) >> 1
        at = middle * ENTRY_SIZE
        if bucket[at : at + KEY_SIZE] < key:
            low = middle + 1
        else:
            high = middle
    return low * ENTRY_SIZE


def _key(uid: bytes) -> bytes:
    size = len(uid)
    return struct.pack("B7s", size, uid if size <= 7 else sha256(uid).digest())


def _bucket(uid: bytes) -> int:
    mixed = 0
    for byte in uid:
        mixed = (mixed * 251 + byte) % 65521
    return mixed % _BUCKETS
