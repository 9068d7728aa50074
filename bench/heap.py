"""MicroPython's heap, read from the emulated chip's RAM, so that looking at it changes nothing.

The layout is that of mp_state_mem_t in py/mpstate.h. `bench.codec` checks it against gc.mem_alloc().
"""

from typing import Any

_RAM = 0x20000000
_BLOCK_BYTES, _BLOCKS_PER_TABLE_BYTE = 16, 4
_SMALLEST_HEAP = 128 * 1024
_NO_THRESHOLD = 0xFFFFFFFF
_BLOCKS_IN_USE = bytes(sum(byte >> shift & 3 != 0 for shift in (0, 2, 4, 6)) for byte in range(256))


class Heap:
    def __init__(self, ram: Any) -> None:
        """MicroPython must have started."""
        self._ram = memoryview(ram).cast("B")
        self._words = self._ram.cast("I")
        area = next(filter(self._is_area, range(len(self._words) - 4)))
        table, size = self._words[area : area + 2]
        self._table = slice(table - _RAM, table - _RAM + size)
        self._counter = self._words.tolist().index(_NO_THRESHOLD, area) - 1  # gc_alloc_amount

    def _is_area(self, at: int) -> bool:
        table, size, finalisers, first, end = self._words[at : at + 5]
        in_order = _RAM < table < finalisers < first < end <= _RAM + len(self._ram)
        return in_order and end - first == size * _BLOCKS_PER_TABLE_BYTE * _BLOCK_BYTES > _SMALLEST_HEAP

    @property
    def in_use(self) -> int:
        """What gc.mem_alloc() would return."""
        return sum(bytes(self._ram[self._table]).translate(_BLOCKS_IN_USE)) * _BLOCK_BYTES

    @property
    def since_collection(self) -> int:
        """Bytes allocated, even those since freed. Only a collection sets it back."""
        return self._words[self._counter] * _BLOCK_BYTES
