"""A site's credential on an NTAG21x, behind the tag's own password.

A tag can tear a page, so the order matters. The first write claims the tag, in a page that a blank one
does not use; after it, whatever is torn is known to be ours. The password changes only while protection
is off, where a torn one locks nobody out. Protection comes last, so a fresh tag takes only reads and writes.
"""

from contextlib import suppress

from m102 import kinds, pages
from tapgate import credential as credentials
from tapgate.credential import Credential
from tapgate.layout import NTAG, NTAG_CREDENTIAL_PAGE, NTAG_MARKER, NTAG_MARKER_PAGE, NTAG_PIN_PAGE
from tapgate_tools.errors import ToolError

from .keys import SiteKeys, find_credential
from .pin import PinUpdate
from .reader import Card, CardRefused, DeskReader

_CLAIM_PAGE = 7
_CLAIM = b"tapg"
_CREDENTIAL_PAGES = 8
# Nothing, an empty NDEF message, and the same after an NTAG213's lock control TLV.
_BLANK_STARTS = (b"", bytes.fromhex("0300FE"), bytes.fromhex("0103A00C340300FE"))
_ACCESS = bytes([pages.PROT | pages.NFC_CNT_EN, 0, 0, 0])  # and no limit on tries, which anyone could use up
_NO_MIRROR = b"\x04\x00\x00"  # the rest of AUTH0's page, as delivered
_PROTECTION_ON = _NO_MIRROR + bytes([NTAG_CREDENTIAL_PAGE])
_PROTECTION_OFF = _NO_MIRROR + b"\xff"


def unlock(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> SiteKeys | None:
    """Give the password of any generation. A stranger's tag gets no try, since it may count them."""
    if _is_claimed(reader.read_block(NTAG_MARKER_PAGE)):
        for keys in keyring:
            password, answer = keys.door.ntag_password(card.uid)
            if reader.ntag_authenticate(password) == answer:
                return keys
    return None


def inspect(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> Credential | None:
    _open_or_refuse(reader, card, keyring)
    return find_credential(_read(reader, NTAG_CREDENTIAL_PAGE, _CREDENTIAL_PAGES), card.uid, NTAG, keyring)


def write(
    reader: DeskReader,
    card: Card,
    keyring: list[SiteKeys],
    credential: Credential,
    pin: PinUpdate | None = None,
) -> list[str]:
    keys, end = keyring[0], pages.USER_END[card.kind]
    data = credentials.encode(credential, card.uid, keys.door.signer(NTAG))
    owner = _open_or_refuse(reader, card, keyring)
    _write(reader, _CLAIM_PAGE, _CLAIM)
    _write(reader, NTAG_MARKER_PAGE, NTAG_MARKER + bytes([keys.generation & 0xFF]) + bytes(4))
    if pin:
        _write(reader, NTAG_PIN_PAGE, pin(reader.read_block(NTAG_PIN_PAGE)))
    _write(reader, NTAG_CREDENTIAL_PAGE, data.ljust(4 * _CREDENTIAL_PAGES, b"\0"))
    if owner is keys and _configuration(reader, card) == _PROTECTION_ON + _ACCESS[:1]:
        return []

    password, answer = keys.door.ntag_password(card.uid)
    _write(reader, end + pages.AUTH0_PAGE, _PROTECTION_OFF)
    reader.write_page(end + pages.PASSWORD_PAGE, password)  # these two always read as zeros
    reader.write_page(end + pages.PACK_PAGE, answer + bytes(2))
    reader.write_page(end + pages.ACCESS_PAGE, _ACCESS)
    reader.write_page(end + pages.AUTH0_PAGE, _PROTECTION_ON)
    return []


def _open_or_refuse(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> SiteKeys | None:
    """Leave the tag open for writing. Returns the generation of its password, if it is protected."""
    owner = None
    try:
        if _is_protected(reader, card) and not (owner := unlock(reader, card, keyring)):
            cause = "is locked with someone else's password"
        elif _is_locked(reader, card):
            cause = "has pages that are locked for good"
        elif not (_is_claimed(reader.read_block(NTAG_MARKER_PAGE)) or _is_blank(reader, card)):
            cause = "holds someone else's data"
        else:
            return owner
    except CardRefused:
        cause = "will not be read"
    raise ToolError(f"This tag {cause}, so it was left untouched; use another.")


def _configuration(reader: DeskReader, card: Card) -> bytes:
    """AUTH0's page, then ACCESS."""
    return reader.read_block(pages.USER_END[card.kind] + pages.AUTH0_PAGE)[:5]


def _is_protected(reader: DeskReader, card: Card) -> bool:
    with suppress(CardRefused):
        return _configuration(reader, card)[3] < kinds.PAGES[card.kind]
    return True


def _is_locked(reader: DeskReader, card: Card) -> bool:
    static_locks = int.from_bytes(reader.read_block(pages.STATIC_LOCK_PAGE)[2:4], "little")
    return bool(static_locks >> NTAG_MARKER_PAGE or _configuration(reader, card)[4] & pages.CFGLCK)


def _is_claimed(head: bytes) -> bool:
    """Either will do: these pages are open, so a phone may have written over one of them."""
    return head.startswith(NTAG_MARKER) or head.endswith(_CLAIM)


def _is_blank(reader: DeskReader, card: Card) -> bool:
    """All of it, since the password will hide all of it. Only a torn claim is overlooked."""
    data = _read(reader, pages.FIRST_USER_PAGE, pages.USER_END[card.kind] - pages.FIRST_USER_PAGE)
    claim = 4 * (_CLAIM_PAGE - pages.FIRST_USER_PAGE)
    return (data[:claim] + data[claim + 4 :]).rstrip(b"\0") in _BLANK_STARTS


def _read(reader: DeskReader, first: int, count: int) -> bytes:
    return b"".join(reader.read_block(page) for page in range(first, first + count, 4))[: 4 * count]


def _write(reader: DeskReader, first: int, data: bytes) -> None:
    """Write the pages that differ, and read them back."""
    count = len(data) // 4
    old = _read(reader, first, count)
    for at in range(0, len(data), 4):
        if old[at : at + 4] != data[at : at + 4]:
            reader.write_page(first + at // 4, data[at : at + 4])
    if old != data and _read(reader, first, count) != data:
        raise ToolError(f"Page {first} did not read back as written; try again, or use another tag.")
