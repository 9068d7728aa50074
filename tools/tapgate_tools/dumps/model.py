"""A card's memory as far as it is known, whatever file or reader it came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from m102 import access, kinds

Cells = tuple[int | None, ...]  # a block or a page; None is a byte that was not read

KEY_A, BITS, KEY_B, WHOLE = slice(0, 6), slice(6, 10), slice(10, 16), slice(None)
BLOCK_SIZE, PAGE_SIZE = 16, 4

# Tags that dumps hold, though the driver takes them for plain Ultralights.
ULTRALIGHT_11, ULTRALIGHT_21, ULTRALIGHT_C = "Ultralight 11", "Ultralight 21", "Ultralight C"
PAGES = {**kinds.PAGES, ULTRALIGHT_11: 20, ULTRALIGHT_21: 41, ULTRALIGHT_C: 48}
PLUS_2K = "Plus 2K"  # in its Classic mode; the driver takes it for a 1K
_SECTORS = {**kinds.SECTORS, PLUS_2K: 32}
BLOCKS = {kind: access.first_block(sectors) for kind, sectors in _SECTORS.items()}
SAKS = {kinds.CLASSIC_MINI: 0x09, kinds.CLASSIC_1K: 0x08, kinds.CLASSIC_4K: 0x18}


class BadDump(Exception):
    """The place and the cause. It never quotes the file, which holds keys."""


@dataclass
class Dump:
    kind: str  # one of m102.kinds, or another tag's name
    uid: bytes | None
    blocks: list[Cells] = field(repr=False)  # or pages; none for a card whose memory is files
    version: bytes | None = None
    signature: bytes | None = None
    counter: int = 0
    warnings: list[str] = field(default_factory=list, compare=False)

    @property
    def is_classic(self) -> bool:
        return self.kind in BLOCKS

    @property
    def unit(self) -> str:
        return "block" if self.is_classic else "page"

    @property
    def sectors(self) -> range:
        return range(_SECTORS.get(self.kind, 0))

    @property
    def atqa(self) -> bytes:
        """Low byte first, as the card sends it."""
        return bytes(
            ((0x02 if self.kind == kinds.CLASSIC_4K else 0x04) | 0x40 * (len(self.uid or b"") == 7), 0)
        )

    @property
    def sak(self) -> int:
        return SAKS.get(kinds.CLASSIC_1K if self.kind == PLUS_2K else self.kind, 0)

    @property
    def version_to_save(self) -> bytes:
        """Files have a place for it even where it was not read, or the tag has none."""
        return self.version or kinds.NTAG_VERSIONS.get(self.kind, bytes(8))

    @property
    def secret_pages(self) -> range:
        """Where a tag keeps its password and PACK, or its key. They read as zeros, if at all."""
        end = len(self.blocks)
        if self.kind in (*kinds.NTAG_VERSIONS, ULTRALIGHT_11, ULTRALIGHT_21):
            return range(end - 2, end)
        if self.kind.startswith("NTAG I2C Plus"):
            return range(229, min(231, end))
        return range(44, end) if self.kind == ULTRALIGHT_C else range(0)

    @property
    def password(self) -> bytes | None:
        """None if it is unread, or the card has none."""
        return self.get(self.secret_pages[0]) if self.secret_pages else None

    def get(self, block: int, part: slice = WHOLE) -> bytes | None:
        """None unless every byte of it was read."""
        cells = self.blocks[block][part]
        return None if None in cells else bytes(cell or 0 for cell in cells)

    def put(self, block: int, data: bytes | None, part: slice = WHOLE) -> None:
        """None marks it as unread."""
        cells = list(self.blocks[block])
        cells[part] = unread(len(cells[part])) if data is None else data
        self.blocks[block] = tuple(cells)

    def conditions(self, sector: int) -> tuple[int, ...] | None:
        """None if the access bits are unread or malformed."""
        bits = self.get(access.trailer_block(sector), BITS)
        return access.decode_bits(bits) if bits else None

    def unread_blocks(self) -> list[int]:
        """Those that lack more than a key or a password."""
        return [
            block
            for block in range(len(self.blocks))
            if block not in self.secret_pages
            and self.get(block, BITS if self.is_classic and access.is_trailer(block) else WHOLE) is None
        ]

    def lacks_keys(self) -> bool:
        secrets = [*self.secret_pages, *map(access.trailer_block, self.sectors)]
        return any(self.get(block) is None for block in secrets)


def unread(size: int) -> Cells:
    return (None,) * size


def blank(kind: str, uid: bytes | None) -> Dump:
    """A dump of which nothing is read yet."""
    blocks = (
        [unread(BLOCK_SIZE)] * BLOCKS[kind] if kind in BLOCKS else [unread(PAGE_SIZE)] * PAGES.get(kind, 0)
    )
    return Dump(kind, uid, blocks)


def sector_blocks(sector: int) -> range:
    return range(access.first_block(sector), access.first_block(sector + 1))


def parse_cells(text: str, place: str, *sizes: int) -> Cells:
    """Hex, with `??` or `--` for an unread byte."""
    digits = "".join(text.split())
    if re.search(r"[^0-9A-Fa-f?-]", digits):
        raise BadDump(f"{place} holds something other than hex digits")
    if len(digits) not in (2 * size for size in sizes):
        wanted = " or ".join(str(2 * size) for size in sizes)
        raise BadDump(f"{place} has {len(digits)} hex digits where {wanted} belong")
    return tuple(int(pair, 16) if pair.isalnum() else None for pair in re.findall("..", digits))


def parse_bytes(text: str, place: str, *sizes: int) -> bytes | None:
    """None if a byte is unread."""
    cells = parse_cells(text, place, *sizes)
    return None if None in cells else zero_filled([cells])


def format_cells(cells: Iterable[int | None], gap: str = "", mark: str = "--") -> str:
    return gap.join(mark if cell is None else f"{cell:02X}" for cell in cells)


def zero_filled(blocks: Iterable[Cells]) -> bytes:
    return bytes(cell or 0 for cells in blocks for cell in cells)


def spans(unit: str, numbers: Iterable[int]) -> str:
    """`block 4`, or `blocks 4-7, 12`."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    text = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"{unit}{'' if text.isdigit() else 's'} {text}"
