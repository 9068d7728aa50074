"""What a courier card holds: a directory, the carried blocks, and for each door a message and room to answer.

Messages and reports are sealed, so the card has no secrets and needs no trust. docs/formats.md has more.
"""

import struct

from m102.compat import const

APPLICATION = 0xF54755  # on a DESFire
FILE = const(1)
MAX_SIZE = const(4096)  # places are counted in blocks of 16 bytes, in one byte

MAGIC = b"TGC\x01"
HEAD = "<4sBB2x"  # the magic, the number of rows, and the size of the carried list that follows them
ROW = "<4sBHB"  # a door's address, its message's first block and size, and the blocks of room after that
ROW_SIZE = const(8)  # and the head's
LENGTH_SIZE = const(2)  # before a report
LEAST_REPORT = const(93)  # a receipt with no events


def whole_blocks(size: int) -> int:
    return size + -size % 16


def directory_size(rows: int) -> int:
    return whole_blocks(ROW_SIZE * (1 + rows))


def places(directory: bytes) -> "dict[bytes, tuple[int, int, int, int]]":
    """By address: where the message is and its size, and where the report goes and the room for that."""
    found = {}
    for row in range(1, 1 + directory[4]):
        address, first, size, room = struct.unpack_from(ROW, directory, ROW_SIZE * row)
        found[address] = 16 * first, size, 16 * first + whole_blocks(size), 16 * room
    return found
