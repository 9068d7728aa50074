"""The keys to try on a card, and keeping a site's own keys out of dumps."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from m102 import access, kinds
from tapgate import layout
from tapgate_tools.desk.classic import KEYED_SECTORS, is_site_access
from tapgate_tools.desk.keys import SiteKeys, find_credential
from tapgate_tools.errors import ToolError

from . import files
from .model import BITS, KEY_A, KEY_B, Dump, zero_filled

# The factory's, the application directory's A and B, NDEF's, and zeros.
_PUBLIC_KEYS = [
    bytes.fromhex(key)
    for key in ("FFFFFFFFFFFF", "A0A1A2A3A4A5", "D3F7D3F7D3F7", "B0B1B2B3B4B5", "000000000000")
]
_KEY_SIZE, _PASSWORD_SIZE = 6, 4
_KEY_TEXT = re.compile(r"(?:0[xX])?((?:[0-9A-Fa-f]{2}[\s:-]?){4}(?:(?:[0-9A-Fa-f]{2}[\s:-]?){2})?)")


@dataclass(repr=False)
class Keys:
    site: list[SiteKeys] = field(default_factory=list)
    given: list[bytes] = field(default_factory=list)
    dumps: list[Dump] = field(default_factory=list)

    def add(self, argument: str) -> None:
        """What --key takes: a key, a password, a list of keys or a dump. No message repeats a key."""
        if key := _parse_key(argument):
            self.given.append(key)
            return
        path = Path(argument)
        if len(argument) > 250 or not path.is_file():
            raise ToolError(
                "--key takes 12 hex digits, 8 for a tag's password, or a file of keys that exists."
            )
        data = files.read_bytes(path)
        lines = files.content_lines(data)
        if tabled := [key for line in lines.values() for key in _keys_in_row(line)]:
            self.given += tabled
            return
        listed = {number: _parse_key(line.partition("#")[0]) for number, line in lines.items()}
        if not any(key and len(key) == _KEY_SIZE for key in listed.values()):
            self._add_dump(path, data)
            return
        for number, key in listed.items():
            if key is None or len(key) != _KEY_SIZE:
                raise ToolError(f"Line {number} of {path} is not a key of 12 hex digits; mend or remove it.")
            self.given.append(key)

    def _add_dump(self, path: Path, data: bytes) -> None:
        try:
            self.dumps.append(files.load(path))
        except ToolError:
            # Proxmark3's hf-mf-UID-key.bin is each sector's key A, and then each one's key B.
            if "key" not in path.name.lower() or path.suffix != ".bin" or not data or len(data) % 12:
                raise
            self.given += [data[at : at + _KEY_SIZE] for at in range(0, len(data), _KEY_SIZE)]

    def for_sector(self, uid: bytes, sector: int, key_b: bool) -> list[bytes]:
        """The likeliest first."""
        trailer, part = access.trailer_block(sector), KEY_B if key_b else KEY_A
        dumped = [dump.get(trailer, part) for dump in self.dumps if sector in dump.sectors]
        own = [_site_key(keys, uid, key_b) for keys in self.site if sector in KEYED_SECTORS]
        candidates = [*dumped, *own, access.FACTORY_KEY, *self.given, *_PUBLIC_KEYS, layout.COURIER_KEY]
        return [key for key in dict.fromkeys(candidates) if key and len(key) == _KEY_SIZE]

    def passwords(self, uid: bytes) -> list[bytes]:
        """No guesses: a tag may count wrong passwords, and shut for good."""
        dumped = [dump.password for dump in self.dumps if dump.uid == uid]
        return [key for key in dict.fromkeys([*self.given, *dumped]) if key and len(key) == _PASSWORD_SIZE]


def _parse_key(text: str) -> bytes | None:
    found = _KEY_TEXT.fullmatch(text.strip())
    return bytes.fromhex(re.sub(r"[\s:-]", "", found[1])) if found else None


def _keys_in_row(line: str) -> list[bytes]:
    """Of the table that Proxmark3's `hf mf chk` prints. A result of 0 marks a key that was not found."""
    cells = [cell.strip() for cell in line.partition("#")[0].split("|")]
    pairs = zip(cells[1:], [*cells[2:], ""], strict=False)
    return [
        bytes.fromhex(key) for key, result in pairs if re.fullmatch("[0-9A-Fa-f]{12}", key) and result != "0"
    ]


def _site_key(keys: SiteKeys, uid: bytes, key_b: bool) -> bytes:
    return keys.classic_key_b(uid) if key_b else keys.door.classic_key_a


def _site_password(dump: Dump, keys: SiteKeys) -> tuple[bytes, bytes]:
    password, answer = keys.door.ntag_password(dump.uid or b"")
    return password, answer + bytes(2)


def without_site_keys(dump: Dump, keyring: list[SiteKeys]) -> tuple[Dump, set[int]]:
    """The dump with the site's keys marked as unread, and the blocks or pages that had them."""
    dump = replace(dump, blocks=list(dump.blocks))
    found: set[int] = set()
    for keys in keyring:
        own = {_site_key(keys, dump.uid or b"", key_b) for key_b in (False, True)} if dump.uid else set()
        for trailer in map(access.trailer_block, dump.sectors):
            # Beside our key A lies a key B of ours too, if perhaps another card's.
            if {dump.get(trailer, KEY_A), dump.get(trailer, KEY_B)} & {*own, keys.door.classic_key_a}:
                dump.put(trailer, None, KEY_A)
                dump.put(trailer, None, KEY_B)
                found.add(trailer)
        if dump.uid and dump.secret_pages and dump.password == _site_password(dump, keys)[0]:
            for page in dump.secret_pages:
                dump.put(page, None)
                found.add(page)
    return dump, found


def with_site_keys(dump: Dump, keyring: list[SiteKeys]) -> Dump:
    """If this is a dump of a card of the site, the same with the site's keys back in their places."""
    keys = next((keys for keys in keyring if _is_signed(dump, keys)), None)
    uid = dump.uid
    if keys is None or uid is None:
        return dump
    dump = replace(dump, blocks=list(dump.blocks))
    for sector in KEYED_SECTORS:
        trailer = access.trailer_block(sector)
        if sector in dump.sectors and is_site_access(sector, dump.get(trailer, BITS) or b""):
            for part in (KEY_A, KEY_B):
                dump.put(trailer, dump.get(trailer, part) or _site_key(keys, uid, part is KEY_B), part)
    for page, data in zip(dump.secret_pages, _site_password(dump, keys), strict=False):
        dump.put(page, dump.get(page) or data)
    return dump


def _is_signed(dump: Dump, keys: SiteKeys) -> bool:
    if dump.is_classic:
        family, blocks = layout.CLASSIC, dump.blocks[layout.CREDENTIAL_BLOCK :][:2]
    elif dump.kind in kinds.NTAG_VERSIONS:
        family, blocks = layout.NTAG, dump.blocks[layout.NTAG_CREDENTIAL_PAGE :][:8]
    else:
        return False
    return bool(dump.uid and find_credential(zero_filled(blocks), dump.uid, family, [keys]))
