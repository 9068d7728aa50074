"""A Classic card's purse sectors as a gate reaches them: with key A, by value commands."""

import struct

from m102.compat import const
from m102.errors import BadFrame
from tapgate.layout import CREDENTIAL_SECTOR
from tapgate.purse import NoPurse
from tapgate.station import Station

_READ_THREE = const(0x22)
_READ = const(0x4B)
_WRITE = const(0x4C)
_DECREMENT = const(0x4F)
_RESTORE = const(0x51)
_TRANSFER = const(0x52)
_HAS_READ_THREE = const(1 << 20)  # tries, once it has worked


class Sectors:
    def __init__(self, station: Station, key: bytes) -> None:
        self._station = station
        self._key = key
        self._open = CREDENTIAL_SECTOR

    def read_sector(self, sector: int) -> bytes:
        station = self._station
        if not self._authenticate(sector):
            # Twice, with the card known to be there: a weak field must not pass for a missing purse.
            station.reselect()
            if not (self._authenticate(CREDENTIAL_SECTOR) and self._authenticate(sector)):
                station.reselect()
                raise NoPurse
        if station.three_block_tries:
            # A failure does not say whether the module lacks the command. The tap is tried again.
            station.three_block_tries -= 1
            data = station.call(_READ_THREE, bytes((sector * 4,)))
            station.three_block_tries = _HAS_READ_THREE
        else:
            data = b"".join([station.call(_READ, bytes((sector * 4 + index,))) for index in range(3)])
        if len(data) != 48:
            raise BadFrame("a sector of the wrong size")
        return data

    def write_block(self, block: int, data: bytes) -> None:
        self._call(_WRITE, block, data)

    def change_value(self, block: int, before: int, after: int) -> None:
        self._call(_DECREMENT, block, struct.pack("<I", before - after))

    def copy_value(self, source: int, target: int, value: int) -> None:
        self._call(_RESTORE, source)
        self._call(_TRANSFER, target)

    def _call(self, command: int, block: int, data: bytes = b"") -> None:
        if not self._authenticate(block // 4):
            raise BadFrame("the card has gone")
        self._station.call(command, bytes((block,)) + data)

    def _authenticate(self, sector: int) -> bool:
        if sector != self._open:
            station = self._station
            status = station.link.receive(station.start_authentication(sector, self._key), station.timeout_ms)
            if status < 0:
                raise BadFrame("no answer to the authentication")
            self._open = -1 if status else sector
        return sector == self._open
