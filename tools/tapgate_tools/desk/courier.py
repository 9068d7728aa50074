"""A courier card at the desk: making one from a blank, loading it, and reading what doors left on it."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from m102 import kinds
from m102.desfire import FREE, Desfire, Rights
from m102.desfire_core import PLAIN
from tapgate import courier_format as form
from tapgate import layout
from tapgate.space import ClassicSpace, FileSpace
from tapgate_tools.errors import ToolError

from . import classic, desfire
from .reader import Card, DeskReader

if TYPE_CHECKING:
    from tapgate.space import Space

_FIRST_SECTOR = 1
_APPLICATION_BYTES = 192  # a DESFire's own needs for the key and the file's entry
_LEAST_BYTES = 512


class Load(NamedTuple):
    """For one door. The message starts with its address."""

    message: bytes
    room: int  # for the report and its length; a multiple of 16


def overhead(doors: int, blocks: bytes) -> int:
    """The bytes before the first message."""
    return form.directory_size(doors) + form.whole_blocks(len(blocks))


class Courier:
    def __init__(self, space: "Space", size: int) -> None:
        self._space = space
        self.size = size

    def reports(self) -> dict[bytes, bytes] | None:
        """By address, unchecked; empty for a door that left none. None if the card was never fully loaded."""
        head = self._space.read(0, 16)
        if not head.startswith(form.MAGIC) or form.directory_size(head[4]) > self.size:
            return None
        places = form.places(self._space.read(0, form.directory_size(head[4])))
        return {address: self._report(at, room) for address, (_, _, at, room) in places.items()}

    def _report(self, at: int, room: int) -> bytes:
        if not room or at + room > self.size:
            return b""
        length = int.from_bytes(self._space.read(at, form.LENGTH_SIZE), "little")
        return self._space.read(at, min(form.LENGTH_SIZE + length, room))[form.LENGTH_SIZE :]

    def load(self, loads: list[Load], blocks: bytes) -> None:
        """The first block goes last, so that a card that is pulled away is an empty courier."""
        self._write(0, bytes(16))
        directory = struct.pack(form.HEAD, form.MAGIC, len(loads), len(blocks))
        self._write(form.directory_size(len(loads)), blocks)
        at = overhead(len(loads), blocks)
        for message, room in loads:
            directory += struct.pack(form.ROW, message[:4], at // 16, len(message), room // 16)
            size = form.whole_blocks(len(message))
            self._write(at, message.ljust(size + 16, b"\0"))  # and no report yet
            at += size + room
        self._write(16, directory[16:])
        self._write(0, directory[:16])

    def _write(self, at: int, data: bytes) -> None:
        self._space.write(at, data)
        if self._space.read(at, len(data)) != data:
            raise ToolError("The courier did not read back as written; try again, or use another card.")


@contextmanager
def opened(reader: DeskReader, card: Card, make: bool) -> Iterator[Courier]:
    """With `make`, a blank card becomes a courier first."""
    if card.kind in (kinds.CLASSIC_1K, kinds.CLASSIC_4K):
        yield _on_classic(reader, card, make)
    elif card.kind == kinds.DESFIRE:
        with desfire.talking(reader) as chip:
            yield _on_desfire(chip, make)
    else:
        raise ToolError(f"This card ({card.kind}) cannot be a courier; use a Classic 1K, a 4K or a DESFire.")


def _on_classic(reader: DeskReader, card: Card, make: bool) -> Courier:
    sectors = range(_FIRST_SECTOR, kinds.SECTORS[card.kind])
    if make and (taken := classic.rekey_blank_sectors(reader, card, sectors, layout.COURIER_KEY)):
        raise ToolError(
            f"Sector {taken} of this card is in use, so it was left untouched; "
            "use a blank card, or run `tapgate card wipe` first."
        )
    if not reader.authenticate(layout.CREDENTIAL_BLOCK, layout.COURIER_KEY):
        raise _no_courier()
    size = 16 * sum(3 if sector < 32 else 15 for sector in sectors)
    return Courier(ClassicSpace(classic.Blocks(reader, layout.COURIER_KEY), _FIRST_SECTOR), size)


def _on_desfire(chip: Desfire, make: bool) -> Courier:
    if not (desfire.select(chip, form.APPLICATION) and form.FILE in chip.file_ids()):
        if not make:
            raise _no_courier()
        _make_on_desfire(chip)
    (size,) = chip.file_settings(form.FILE).details
    return Courier(FileSpace(chip, form.FILE, PLAIN), min(size, form.MAX_SIZE))


def _make_on_desfire(chip: Desfire) -> None:
    chip.select_application(0)
    size = min(form.MAX_SIZE, (chip.free_memory() - _APPLICATION_BYTES) // 32 * 32)
    if size < _LEAST_BYTES:
        raise ToolError("This card has too little free memory for a courier; use another card.")
    if not desfire.select(chip, form.APPLICATION):
        desfire.prepare_creation(chip)
        chip.create_application(form.APPLICATION, 1)
        chip.select_application(form.APPLICATION)
    chip.create_data_file(form.FILE, PLAIN, Rights(FREE, FREE, FREE, FREE), size)


def _no_courier() -> ToolError:
    return ToolError("This card is not a courier; `tapgate courier write` makes a blank card into one.")
