"""A site's credential, purse and history on a MIFARE Classic card.

A sector gets our keys before it gets our data. So whatever a torn write leaves behind lies under our
keys, and data under public keys is always someone else's.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from m102 import access, kinds
from tapgate import carried, layout
from tapgate import credential as credentials
from tapgate.credential import Credential
from tapgate_tools.errors import ToolError

from .keys import SiteKeys, find_credential
from .pin import PinUpdate
from .reader import Card, CardRefused, DeskReader

_EMPTY = bytes(16)
_NO_MESSAGE = (b"\x03\x00\xfe", b"\x03\x03\xd0\x00\x00\xfe")  # as phones format and erase a card
_BLANK = (_EMPTY, b"\xff" * 16)
_PUBLIC_KEYS = (access.FACTORY_KEY, b"\xd3\xf7\xd3\xf7\xd3\xf7", layout.COURIER_KEY)  # the second is NDEF's
SITE_SECTORS = {  # with their access bits
    layout.CREDENTIAL_SECTOR: layout.CREDENTIAL_ACCESS,
    layout.PURSE_SECTOR: layout.PURSE_ACCESS,
    **dict.fromkeys(layout.HISTORY_SECTORS, layout.HISTORY_ACCESS),
}
KEYED_SECTORS = SITE_SECTORS | dict.fromkeys(
    carried.SECTORS, layout.HISTORY_ACCESS
)  # those, and optional ones
_MONEY_SECTORS = (layout.PURSE_SECTOR, *layout.HISTORY_SECTORS)


@dataclass(repr=False)
class _Sector:
    """A sector that we may write, and the key that can rewrite its trailer."""

    number: int
    key: bytes
    key_b: bool
    owner: SiteKeys | None  # None while it has public keys
    blocks: list[bytes]  # as read; the last is the trailer


class Blocks:
    """The selected card under a key A, as tapgate.space.ClassicSpace takes it."""

    def __init__(self, reader: DeskReader, key_a: bytes) -> None:
        self._reader, self._key = reader, key_a
        self.read, self.write = reader.read_block, reader.write_block

    def open(self, sector: int, block: int) -> None:
        _open(self._reader, sector, self._key, key_b=False)


def is_site_access(sector: int, bits: bytes) -> bool:
    """Also the bits of older cards. They stay, since a torn write of a trailer would lose the money."""
    return bits[:3] == KEYED_SECTORS[sector] or (sector, bits[:3]) == (
        layout.PURSE_SECTOR,
        layout.FIRST_PURSE_ACCESS,
    )


def open_sector(reader: DeskReader, card: Card, keyring: list[SiteKeys], sector: int) -> SiteKeys | None:
    """Authenticate with the card's key B. Returns the generation that fits, or None if none does."""
    for keys in keyring:
        if reader.authenticate(access.first_block(sector), keys.classic_key_b(card.uid), key_b=True):
            return keys
    return None


def inspect(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> Credential | None:
    return _decode(_credential_sector(reader, card, keyring).blocks, card, keyring)


def write(
    reader: DeskReader,
    card: Card,
    keyring: list[SiteKeys],
    credential: Credential,
    pin: PinUpdate | None = None,
) -> list[str]:
    keys = keyring[0]
    data = credentials.encode(credential, card.uid, keys.door.signer(layout.CLASSIC)).ljust(32, b"\0")
    home = _credential_sector(reader, card, keyring)
    notes = _write_purse(reader, card, keyring)
    _claim(reader, card, keys, home)
    # The first block says whether there is a second, so it goes last.
    wanted = {layout.CREDENTIAL_BLOCK + 1: data[16:], layout.CREDENTIAL_BLOCK: data[:16]}
    if pin:
        wanted = {layout.PIN_BLOCK: pin(home.blocks[layout.PIN_BLOCK % 4])} | wanted
    _write_blocks(reader, wanted)
    _open(reader, home.number, keys.door.classic_key_a, key_b=False)  # read it back as a door would
    _verify(reader, wanted)
    return notes


def take_sectors(reader: DeskReader, card: Card, keyring: list[SiteKeys], numbers: Sequence[int]) -> bool:
    """Put all of them under the site's keys, or none if one is someone else's."""
    if max(numbers) >= kinds.SECTORS[card.kind]:
        return False
    found = [_survey(reader, card, keyring, number) for number in numbers]
    sectors = [sector for sector in found if sector and _is_usable(sector)]
    if len(sectors) < len(numbers):
        return False
    for sector in sectors:
        _claim(reader, card, keyring[0], sector)
    return True


def rekey_blank_sectors(reader: DeskReader, card: Card, numbers: Sequence[int], key_a: bytes) -> int | None:
    """Give this key A to all that lack it. If one is not blank, return that one and change nothing."""
    sectors = []
    for number in numbers:
        if not reader.authenticate(access.first_block(number), key_a):
            sector = _survey(reader, card, [], number)
            if not (sector and _is_usable(sector)):
                return number
            sectors.append(sector)
    for sector in sectors:
        _open(reader, sector.number, sector.key, sector.key_b)
        trailer = access.trailer(key_a, access.FACTORY_CONDITIONS, access.FACTORY_KEY)
        reader.write_block(access.trailer_block(sector.number), trailer)
        reader.reselect()
    return None


def _credential_sector(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> _Sector:
    number = layout.CREDENTIAL_SECTOR
    sector = _survey(reader, card, keyring, number)
    if sector and (_is_usable(sector) or _decode(sector.blocks, card, keyring)):
        return sector
    if sector:
        cause = "holds someone else's data"
    elif any(reader.authenticate(layout.CREDENTIAL_BLOCK, keys.door.classic_key_a) for keys in keyring):
        cause = "is a copy from another card, or was ruined while its keys were written"
    else:
        cause = "is locked with someone else's keys"
    raise ToolError(f"Sector {number} of this card {cause}, so it was left untouched; use another card.")


def _write_purse(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> list[str]:
    """Set up the purse and the history if all their sectors can be had. What they hold is kept."""
    if max(_MONEY_SECTORS) >= kinds.SECTORS[card.kind]:
        return [f"A {card.kind} is too small for a purse and a history, so this card has neither."]
    sectors = {number: _survey(reader, card, keyring, number) for number in _MONEY_SECTORS}
    taken = [number for number, sector in sectors.items() if not (sector and _is_usable(sector))]
    for sector in sectors.values():
        if sector and (sector.owner or not taken):
            _claim(reader, card, keyring[0], sector)
            if sector.number == layout.PURSE_SECTOR:
                _start_purse(reader)
            elif not sector.owner:
                first = access.first_block(sector.number)
                _write_blocks(reader, dict.fromkeys(range(first, first + 3), _EMPTY))
    if taken:
        return [f"Sector {taken[0]} is someone else's, so this card has no purse or history."]
    return []


def _start_purse(reader: DeskReader) -> None:
    """Unless there is money to keep. One block at zero and one not whole is a start that was cut short."""
    blocks = (layout.BACKUP_BLOCK, layout.BALANCE_BLOCK)
    values = {block: access.decode_value(reader.read_block(block)) for block in blocks}
    if not any(values.values()):
        zero = access.encode_value(0, layout.BALANCE_BLOCK)
        wanted = {block: zero for block, value in values.items() if value is None}
        _write_blocks(reader, wanted)
        _verify(reader, wanted)


def _survey(reader: DeskReader, card: Card, keyring: list[SiteKeys], number: int) -> _Sector | None:
    """Read a sector, unless its keys or access bits keep us from ever making it ours."""
    for _ in range(2):  # a card that lies badly can fail with the right key
        if owner := open_sector(reader, card, keyring, number):
            return _Sector(number, owner.classic_key_b(card.uid), True, owner, _read_sector(reader, number))
        with suppress(CardRefused):
            if opened := _open_with_public_key(reader, number):
                return _Sector(number, *opened, None, _read_sector(reader, number))
    return None


def _read_sector(reader: DeskReader, number: int) -> list[bytes]:
    return list(map(reader.read_block, range(access.first_block(number), access.first_block(number + 1))))


def _open_with_public_key(reader: DeskReader, number: int) -> tuple[bytes, bool] | None:
    """The key that can write the whole trailer, and whether it is key B."""
    trailer = access.trailer_block(number)
    key_a = next((key for key in _PUBLIC_KEYS if reader.authenticate(trailer, key)), None)
    if key_a is None:
        return None
    conditions = access.decode_bits(reader.read_block(trailer)[6:9])
    if conditions is None:
        return None
    rights = access.TRAILER_RIGHTS[conditions[3]]
    writers = {rights[access.WRITE_KEY_A], rights[access.WRITE_BITS], rights[access.WRITE_KEY_B]}
    if writers == {"B"}:
        return next(((key, True) for key in _PUBLIC_KEYS if reader.authenticate(trailer, key, True)), None)
    return (key_a, False) if writers == {"A"} else None


def _is_usable(sector: _Sector) -> bool:
    first, *others = sector.blocks[:-1]
    is_empty = first in _BLANK or first.rstrip(b"\0") in _NO_MESSAGE
    return sector.owner is not None or (is_empty and all(block in _BLANK for block in others))


def _decode(blocks: list[bytes], card: Card, keyring: list[SiteKeys]) -> Credential | None:
    return find_credential(blocks[0] + blocks[1], card.uid, layout.CLASSIC, keyring)


def _claim(reader: DeskReader, card: Card, keys: SiteKeys, sector: _Sector) -> None:
    """Give the sector our current keys and access bits, and leave it open with key B."""
    bits, key_b = KEYED_SECTORS[sector.number], keys.classic_key_b(card.uid)
    if sector.owner is not keys or not is_site_access(sector.number, sector.blocks[3][6:9]):
        _open(reader, sector.number, sector.key, sector.key_b)
        # The reader's guard checks the access bits before they are sent.
        reader.write_block(
            access.trailer_block(sector.number), keys.door.classic_key_a + bits + b"\x69" + key_b
        )
        reader.reselect()
    _open(reader, sector.number, key_b, key_b=True)


def _open(reader: DeskReader, sector: int, key: bytes, key_b: bool) -> None:
    if not reader.authenticate(access.first_block(sector), key, key_b):
        raise CardRefused(f"take the key for sector {sector}")


def _write_blocks(reader: DeskReader, wanted: dict[int, bytes]) -> None:
    for block, data in wanted.items():
        if reader.read_block(block) != data:
            reader.write_block(block, data)


def _verify(reader: DeskReader, wanted: dict[int, bytes]) -> None:
    for block, data in wanted.items():
        if reader.read_block(block) != data:
            raise ToolError(f"Block {block} did not read back as written; try again, or use another card.")
