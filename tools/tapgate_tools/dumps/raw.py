"""A card's memory byte for byte (.mfd, .bin), and the same as lines of hex (Proxmark3's .eml).

Proxmark3 puts a header before a tag's pages: version (8 bytes), 3 spare, the last page's number, signature
(32), then three counters of 3 bytes with a tearing flag each. Its older header ends with the signature.
"""

from m102 import kinds

from . import identify
from .model import (
    BLOCK_SIZE,
    BLOCKS,
    PAGE_SIZE,
    PAGES,
    PLUS_2K,
    BadDump,
    Cells,
    Dump,
    format_cells,
    parse_cells,
    zero_filled,
)

_HEADER, _OLD_HEADER = 56, 48


def parse(data: bytes) -> Dump:
    dump = _tag(tuple(data)) or _classic(_split(tuple(data), BLOCK_SIZE))
    if dump is None:
        raise BadDump(
            f"it ends at byte {len(data):,}, where no card's memory does (a Classic has 320, 1,024 or 4,096"
            " bytes), so it is cut or not a dump"
        )
    if dump.is_classic and not any(map(dump.conditions, dump.sectors)):
        raise BadDump("no sector has valid access bits (the first belong at byte 54), so it is not a dump")
    return dump


def render(dump: Dump) -> bytes:
    return zero_filled(dump.blocks)


def has_header(data: bytes) -> bool:
    return any(identify.starts_like_tag(data[size:]) for size in (_HEADER, _OLD_HEADER))


def render_with_header(dump: Dump) -> bytes:
    if dump.is_classic:
        return render(dump)
    counters = bytes(8) + dump.counter.to_bytes(4, "little")
    last_page = bytes((0, 0, 0, len(dump.blocks) - 1))
    return dump.version_to_save + last_page + (dump.signature or bytes(32)) + counters + render(dump)


def parse_eml(lines: dict[int, str]) -> Dump:
    rows: list[Cells] = []
    for number, line in lines.items():
        sizes = (len(rows[0]),) if rows else (BLOCK_SIZE, PAGE_SIZE)
        rows.append(parse_cells(line, f"line {number}", *sizes))
    is_classic = len(rows[0]) == BLOCK_SIZE
    dump = _classic(rows) if is_classic else _tag(tuple(cell for row in rows for cell in row), checked=False)
    if dump is None:
        raise BadDump(
            f"it ends at line {max(lines)} after {len(rows):,} blocks, and no card has that many"
            " (a Classic has 20, 64 or 256), so it is cut or not a dump"
        )
    return dump


def render_eml(dump: Dump) -> bytes:
    rows = _split(tuple(render_with_header(dump)), len(dump.blocks[0]))
    if dump.unread_blocks():  # only a simulated card, going back to the file that marked them so
        rows[-len(dump.blocks) :] = dump.blocks
    return "".join(format_cells(row) + "\n" for row in rows).encode()


def _split(cells: Cells, size: int) -> list[Cells]:
    return [cells[at : at + size] for at in range(0, len(cells), size)]


def _classic(blocks: list[Cells]) -> Dump | None:
    if len(blocks[-1]) != BLOCK_SIZE:
        return None
    stated = identify.read_block_0(blocks[0])[1]
    if stated:
        beyond = blocks[BLOCKS[stated] :]
        padded = len(blocks) in BLOCKS.values() and not any(zero_filled(beyond))  # as libnfc's tools save
        if padded or (stated, len(blocks)) == (kinds.CLASSIC_1K, identify.EV1_BLOCKS):
            blocks = blocks[: BLOCKS[stated]]
    kind = next((kind for kind in BLOCKS if BLOCKS[kind] == len(blocks)), None)
    if kind is None or (kind == PLUS_2K and stated != kinds.CLASSIC_1K):  # or it is half of a 4K
        return None
    dump = identify.classic(dict(enumerate(blocks)), kind)
    if stated and BLOCKS[stated] > len(blocks):
        dump.warnings.append(
            f"ends after block {len(blocks) - 1}, but block 0 is a {stated}'s; it may be cut"
        )
    return dump


def _tag(cells: Cells, checked: bool = True) -> Dump | None:
    """Unless `checked`, pages with no header need no valid UID."""
    data = zero_filled([cells])
    if len(data) % PAGE_SIZE:
        return None
    for size in (_HEADER, _OLD_HEADER, 0):
        if not identify.starts_like_tag(data[size:]) and (size or checked):
            continue
        pages = _split(cells[size:], PAGE_SIZE)
        dump = identify.tag(dict(enumerate(pages)), data[:8] if size else None)
        # Proxmark3 stops at the first page that it may not read, and its header says where that was.
        if dump and len(pages) == (data[11] + 1 if size == _HEADER else PAGES[dump.kind]):
            if size:
                dump.signature = data[12:44] if size == _HEADER else data[16:48]
                dump.counter = int.from_bytes(data[52:55], "little") if size == _HEADER else 0
            return dump
    return None
