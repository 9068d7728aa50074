"""A MIFARE Classic Mini, 1K or 4K: keys, access bits and value blocks. The cipher is left out."""

from functools import reduce
from operator import xor

from m102 import access, kinds

from .card import Card

_ATQA_AND_SAK = {
    kinds.CLASSIC_MINI: (0x04, 0x09),
    kinds.CLASSIC_1K: (0x04, 0x08),
    kinds.CLASSIC_4K: (0x02, 0x18),
}
_KEY_A, _BITS, _KEY_B = slice(0, 6), slice(6, 10), slice(10, 16)


class ClassicCard(Card):
    """Starts as it leaves the factory. `blocks` is its memory, keys included, for tests to look at."""

    def __init__(self, uid: bytes, kind: str = kinds.CLASSIC_1K) -> None:
        if kind not in _ATQA_AND_SAK:
            raise ValueError(f"a Classic card is one of: {', '.join(_ATQA_AND_SAK)}")
        super().__init__(uid, kind, *_ATQA_AND_SAK[kind])
        factory = access.trailer(access.FACTORY_KEY, access.FACTORY_CONDITIONS, access.FACTORY_KEY)
        count = access.first_block(kinds.SECTORS[kind])
        self.blocks = [factory if access.is_trailer(block) else bytes(16) for block in range(count)]
        check = bytes([reduce(xor, uid)]) if len(uid) == 4 else b""
        self.blocks[0] = (self.uid + check + bytes([self.sak]) + self.atqa).ljust(16, b"\0")
        self.enter("idle")

    def enter(self, state: str) -> None:
        super().enter(state)
        self._sector: int | None = None
        self._key = "A"
        self._buffer: bytes | None = None

    def authenticate(self, block: int, key: bytes, key_b: bool = False) -> None:
        if block >= len(self.blocks):
            self.refuse(f"there is no block {block}")
        sector = access.sector_of(block)
        if key != self.blocks[access.trailer_block(sector)][_KEY_B if key_b else _KEY_A]:
            self.refuse(f"wrong key for sector {sector}")
        # The value buffer survives this, so a value can be carried from one sector to another.
        self._sector, self._key = sector, "B" if key_b else "A"

    def read(self, block: int) -> bytes:
        self._buffer = None
        if not access.is_trailer(block):
            self._require(block, access.READ)
            return self.blocks[block]
        rights = access.TRAILER_RIGHTS[self._condition(block)]
        stored = self.blocks[block]
        return bytes(6) + stored[_BITS] + (stored[_KEY_B] if rights[access.READ_KEY_B] else bytes(6))

    def write(self, block: int, data: bytes) -> None:
        self._buffer = None
        if access.is_trailer(block):
            data = self._writable_parts(block, data)
        else:
            self._require(block, access.WRITE)
        self._store(block, data)

    def increment(self, block: int, amount: int) -> None:
        """Like decrement and restore, this only fills the card's buffer; transfer stores it."""
        self._load(block, access.INCREMENT, amount)

    def decrement(self, block: int, amount: int) -> None:
        self._load(block, access.DECREMENT, -amount)

    def restore(self, block: int) -> None:
        self._load(block, access.DECREMENT, 0)

    def transfer(self, block: int) -> None:
        self._require(block, access.DECREMENT)
        data, self._buffer = self._buffer, None
        if data is None:
            self.refuse("a transfer must follow an increment, decrement or restore")
        self._store(block, data)

    def _load(self, block: int, right: int, change: int) -> None:
        self._require(block, right)
        value = access.decode_value(self.blocks[block])
        if value is None:
            self.refuse(f"block {block} is not a value block")
        try:
            self._buffer = access.encode_value(value + change, self.blocks[block][12])
        except ValueError:
            self.refuse("the value would overflow")

    def _store(self, block: int, data: bytes) -> None:
        if block == 0 and not self.clone:
            self.refuse("block 0 is read-only")
        self.program(self.blocks, block, data)

    def _writable_parts(self, block: int, data: bytes) -> bytes:
        """A trailer takes the parts that this key may write, and keeps the others."""
        rights = access.TRAILER_RIGHTS[self._condition(block)]
        parts = ((_KEY_A, access.WRITE_KEY_A), (_BITS, access.WRITE_BITS), (_KEY_B, access.WRITE_KEY_B))
        if not any(self._key in rights[right] for _, right in parts):
            self.refuse(f"key {self._key} may not write trailer {block}")
        stored = self.blocks[block]
        return b"".join((data if self._key in rights[right] else stored)[part] for part, right in parts)

    def _require(self, block: int, right: int) -> None:
        condition = self._condition(block)
        if access.is_trailer(block) or self._key not in access.DATA_RIGHTS[condition][right]:
            self.refuse(f"key {self._key} may not do that to block {block}")

    def _condition(self, block: int) -> int:
        sector = access.sector_of(block)
        if sector != self._sector:
            self.refuse(f"sector {sector} is not authenticated")
        conditions = access.decode_bits(self.blocks[access.trailer_block(sector)][_BITS])
        if conditions is None:
            self.refuse(f"sector {sector} has malformed access bits")
        if self._key == "B" and access.TRAILER_RIGHTS[conditions[3]][access.READ_KEY_B]:
            self.refuse("a key B that can be read gives no access")
        return conditions[access.group_of(block)]
