"""Simulated cards from dumps, and back. What a dump lacks, its card keeps to itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from m102 import access, kinds
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.tag import Tag

from . import files
from .model import BITS, KEY_A, KEY_B, WHOLE, Dump


class _Gaps:
    """Random bytes stand in for unread ones. Until something else is written there, they are still unread."""

    def __init__(self, dump: Dump) -> None:
        self._dump = dump
        self.start = [bytes(_or_random(cell) for cell in cells) for cells in dump.blocks]

    def is_unread(self, memory: list[bytes], block: int, part: slice = WHOLE) -> bool:
        return self._dump.get(block, part) is None and memory[block][part] == self.start[block][part]

    def mark(self, dump: Dump, memory: list[bytes]) -> None:
        for block in range(len(memory)):
            for part in (KEY_A, BITS, KEY_B) if dump.is_classic and access.is_trailer(block) else (WHOLE,):
                if self.is_unread(memory, block, part):
                    cells = list(dump.blocks[block])
                    cells[part] = self._dump.blocks[block][part]
                    dump.blocks[block] = tuple(cells)


def _or_random(cell: int | None) -> int:
    return os.urandom(1)[0] if cell is None else cell


class _DumpedClassic(ClassicCard):
    def __init__(self, dump: Dump, uid: bytes) -> None:
        super().__init__(uid, dump.kind)
        self.gaps = _Gaps(dump)
        self.blocks = list(self.gaps.start)

    def read(self, block: int) -> bytes:
        data = super().read(block)
        trailer = access.is_trailer(block)
        if self.gaps.is_unread(self.blocks, block, BITS if trailer else WHOLE):
            self.refuse(f"the dump lacks block {block}")
        return data[:10] + bytes(6) if trailer and self.gaps.is_unread(self.blocks, block, KEY_B) else data


class _DumpedTag(Tag):
    def __init__(self, dump: Dump, uid: bytes) -> None:
        super().__init__(uid, dump.kind)
        self.gaps = _Gaps(dump)
        if (missing := dump.unread_blocks()) and dump.secret_pages:
            # Only a password keeps pages from being read.
            self.gaps.start[-4:-2] = bytes((0x04, 0, 0, missing[0])), b"\x80\x05\x00\x00"
        elif missing:
            raise ToolError(f"The dump lacks page {missing[0]}, so it cannot be simulated; use a whole one.")
        self.pages = list(self.gaps.start)
        self.signature = dump.signature or self.signature
        self.counter = dump.counter
        self.power_off()


def card_from(dump: Dump) -> ClassicCard | Tag:
    if dump.kind in kinds.SECTORS:
        return _DumpedClassic(dump, dump.uid or bytes(4))
    if dump.kind in kinds.PAGES and dump.uid and len(dump.uid) == 7:
        return _DumpedTag(dump, dump.uid)
    raise ToolError(f"This card ({dump.kind}) cannot be simulated from a dump; use a Classic's or an NTAG's.")


def dump_of(card: ClassicCard | Tag) -> Dump:
    """All of its memory, keys included."""
    memory = card.blocks if isinstance(card, ClassicCard) else card.pages
    dump = Dump(card.kind, card.uid, [tuple(data) for data in memory])
    if isinstance(card, Tag):
        dump.version = kinds.NTAG_VERSIONS.get(card.kind)
        dump.signature, dump.counter = card.signature, card.counter
    if isinstance(card, _DumpedClassic | _DumpedTag):
        card.gaps.mark(dump, memory)
    return dump


@contextmanager
def card_kept_in(path: Path, new: ClassicCard | Tag) -> Iterator[ClassicCard | Tag]:
    """The card in a file, or `new` if there is no file yet. The file is written only if the card changes."""
    if path.exists():
        dump, form = files.read(path)
        card = card_from(dump)
        before = dump_of(card)
    else:
        card, before, form = new, dump_of(new), files.ENDINGS.get(path.suffix.lower(), files.RAW)
        files.save(before, path, form)  # a place that cannot be written is found before the card is used
    try:
        yield card
    finally:
        if (after := dump_of(card)) != before:
            # A file that had zeros for its unread sectors gets them back.
            files.save(after, path, replace(form, marks_blocks=True))
