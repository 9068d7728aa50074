"""Telling a card's kind and UID from its memory, for the formats that do not state them."""

from m102 import kinds

from .model import BLOCKS, PAGES, PLUS_2K, SAKS, ULTRALIGHT_11, ULTRALIGHT_21, Cells, Dump, blank, zero_filled

_CASCADE_TAG = 0x88
EV1_BLOCKS = 72  # a 1K, and two sectors with its maker's signature
_KIND_BY_SAK = {sak: kind for kind, sak in SAKS.items()}
# By the product type and storage size bytes of GET_VERSION.
_KIND_BY_VERSION = {
    (0x03, 0x0B): ULTRALIGHT_11,
    (0x03, 0x0E): ULTRALIGHT_21,
    **{(version[2], version[6]): kind for kind, version in kinds.NTAG_VERSIONS.items()},
}


def kind_by_sak(sak: int) -> str | None:
    return _KIND_BY_SAK.get(sak & 0x7F)  # block 0 often has the top bit set


def kind_by_version(version: bytes | None) -> str | None:
    return _KIND_BY_VERSION.get((version[2], version[6])) if version else None


def read_block_0(cells: Cells) -> tuple[bytes | None, str | None]:
    """The UID, and the kind if the maker left the SAK and ATQA after it."""
    if None in cells[:10]:
        return None, None
    block = zero_filled([cells])
    if block[8:10] in (b"\x44\x00", b"\x42\x00") and kind_by_sak(block[7]):
        return block[:7], kind_by_sak(block[7])
    stated = has_check_byte(block) and block[6:8] in (b"\x04\x00", b"\x02\x00")
    return block[:4], kind_by_sak(block[5]) if stated else None


def has_check_byte(block: bytes) -> bool:
    return block[0] ^ block[1] ^ block[2] ^ block[3] == block[4]


def starts_like_tag(data: bytes) -> bool:
    """Whether the first pages hold a 7-byte UID with both its check bytes."""
    return (
        len(data) > 8 and _CASCADE_TAG ^ data[0] ^ data[1] ^ data[2] == data[3] and has_check_byte(data[4:])
    )


def classic(blocks: dict[int, Cells], stated: str | None = None, uid: bytes | None = None) -> Dump:
    """A card that has these blocks and maybe more: the stated kind, or else the smallest that fits."""
    own_uid, own_kind = read_block_0(blocks[0]) if 0 in blocks else (None, None)
    last = max(blocks, default=0)
    if (stated or own_kind) == kinds.CLASSIC_1K and BLOCKS[kinds.CLASSIC_1K] <= last < BLOCKS[PLUS_2K]:
        stated, last = kinds.CLASSIC_1K if last < EV1_BLOCKS else PLUS_2K, 0  # both have a 1K's SAK
    unstated = kinds.CLASSIC_MINI if len(blocks) == BLOCKS[kinds.CLASSIC_MINI] else kinds.CLASSIC_1K
    choices = (stated or own_kind or unstated, kinds.CLASSIC_1K, kinds.CLASSIC_4K)
    dump = blank(next(kind for kind in choices if last < BLOCKS[kind]), uid or own_uid)
    dump.blocks = [blocks.get(number, cells) for number, cells in enumerate(dump.blocks)]
    return dump


def tag(pages: dict[int, Cells], version: bytes | None = None) -> Dump | None:
    """None unless the version, or else the number of pages, is that of a known tag."""
    count = max(pages, default=0) + 1
    kind = kind_by_version(version) or next((kind for kind in PAGES if PAGES[kind] == count), None)
    if kind is None or count > PAGES[kind]:
        return None
    dump = blank(kind, None)
    dump.blocks = [pages.get(number, cells) for number, cells in enumerate(dump.blocks)]
    start, end = dump.get(0), dump.get(1)
    dump.uid = start[:3] + end if start and end else None
    dump.version = version if version and any(version) else None
    return dump
