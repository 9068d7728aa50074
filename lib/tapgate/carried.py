"""The signed, numbered list of a site's newest blocks, as cards carry it. docs/formats.md has the layout.

An entry is four bytes that name a card, then the highest issue that is refused. The last entries are
lifts: they take back a block that an earlier list brought. Nothing here can let a card in.
"""

import struct
from binascii import crc32

from m102.aes import Cmac
from m102.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tapgate.space import Space

SECTORS = (7, 8, 9)  # on a Classic; key4 reaches no further
DESFIRE_FILE = const(8)
SIZE = const(144)
MAX_ENTRIES = const(26)
ENTRY_SIZE = const(5)

_MAC_AT = const(6)  # after the number, the count of blocks and the count of lifts
_ENTRIES_AT = const(14)


def signer(door_secret: bytes) -> Cmac:
    return Cmac(Cmac(door_secret).digest(b"carried blocks 1"))


def name(holder: int, uid: bytes) -> bytes:
    """The bits from the UID only have to tell one person's cards apart."""
    return struct.pack(">I", holder << 12 | crc32(uid) & 0xFFF)


def pack(key: Cmac, number: int, blocks: bytes, lifts: bytes) -> bytes:
    head = struct.pack(">IBB", number, len(blocks) // ENTRY_SIZE, len(lifts) // ENTRY_SIZE)
    return head + key.digest(head + blocks + lifts)[:8] + blocks + lifts


def number(data: bytes) -> int:
    return int.from_bytes(data[:4], "big")


def size(data: bytes) -> int:
    return min(SIZE, _ENTRIES_AT + (data[4] + data[5]) * ENTRY_SIZE)


def parts(data: bytes) -> "tuple[bytes, bytes]":
    """The blocks and the lifts."""
    lifts_at = _ENTRIES_AT + data[4] * ENTRY_SIZE
    return data[_ENTRIES_AT:lifts_at], data[lifts_at : size(data)]


def is_signed(key: Cmac, data: bytes) -> bool:
    return len(data) >= _ENTRIES_AT and pack(key, number(data), *parts(data)) == data


def entries(data: bytes) -> "list[bytes]":
    return [data[at : at + ENTRY_SIZE] for at in range(0, len(data), ENTRY_SIZE)]


def trade(card: "Space", key: Cmac, ours: bytes) -> "bytes | None":
    """Return the card's list if it is signed and newer. Otherwise leave ours on the card."""
    theirs = card.read(0, 16)
    if theirs[:_ENTRIES_AT] == ours[:_ENTRIES_AT]:
        return None
    if number(theirs) > number(ours):
        end = size(theirs)
        theirs = (theirs + card.read(16, end - 16))[:end]
        if is_signed(key, theirs):
            return theirs
    card.write(16, ours[16:])
    card.write(0, ours[:16])  # last, so that a torn list does not pass for this one and stay
    return None
