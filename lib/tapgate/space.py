"""Spare room on a card as one run of bytes, for the carried blocks and the courier."""

from m102.compat import const
from m102.errors import BadFrame, Refused
from tapgate.layout import COURIER_KEY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Space(Protocol):
        """`at` is a multiple of 16, and a write may pad to one. Both raise unless the card confirms."""

        def read(self, at: int, size: int) -> bytes: ...
        def write(self, at: int, data: bytes) -> None: ...


_AUTHENTICATE = const(0x4A)
_READ = const(0x4B)
_WRITE = const(0x4C)
_SMALL_SECTORS = const(32)  # those after them have 15 data blocks, not 3


class ClassicSpace:
    """The data blocks from `first_sector` on. `card` has `open(sector, block)`, `read` and `write`."""

    def __init__(self, card: "Any", first_sector: int) -> None:
        self._card = card
        self._skipped = 3 * first_sector
        self._open = -1

    def read(self, at: int, size: int) -> bytes:
        data = b"".join([self._card.read(self._reach(place)) for place in range(at, at + size, 16)])
        if len(data) < size:
            raise BadFrame("a short block")
        return data[:size]

    def write(self, at: int, data: bytes) -> None:
        for start in range(0, len(data), 16):
            self._card.write(self._reach(at + start), (data[start : start + 16] + bytes(16))[:16])

    def _reach(self, at: int) -> int:
        """Open the sector of this place, and return its block. That is never a trailer."""
        index = self._skipped + at // 16
        sector, block = index // 3, index + index // 3
        if sector >= _SMALL_SECTORS:
            large = (index - 3 * _SMALL_SECTORS) // 15
            sector, block = _SMALL_SECTORS + large, index + _SMALL_SECTORS + large
        if block > 0xFF:
            raise BadFrame("beyond the card")
        if sector != self._open:
            self._card.open(sector, block)
            self._open = sector
        return block


class AtStation:
    """The Classic card that a door's reader has selected, under a key A."""

    def __init__(self, station: "Any", key: bytes) -> None:
        self._station = station
        self._key = key

    def open(self, sector: int, block: int) -> None:
        station = self._station
        if self._key is COURIER_KEY:  # the module's store has only the site's
            station.call(_AUTHENTICATE, bytes((0x60, block)) + self._key)
        elif status := station.link.receive(
            station.start_authentication(sector, self._key), station.timeout_ms
        ):
            raise Refused(_AUTHENTICATE, status)

    def read(self, block: int) -> bytes:
        return self._station.call(_READ, bytes((block,)))

    def write(self, block: int, data: bytes) -> None:
        self._station.call(_WRITE, bytes((block,)) + data)


class FileSpace:
    """A data file of an authenticated m102.desfire_core.DesfireCore."""

    def __init__(self, card: "Any", file: int, mode: int) -> None:
        self._card, self._file, self._mode = card, file, mode

    def read(self, at: int, size: int) -> bytes:
        return self._card.read_data(self._file, at, size, self._mode) if size > 0 else b""

    def write(self, at: int, data: bytes) -> None:
        if data:
            self._card.write_data(self._file, at, data, self._mode)
