"""A site's credential, purse and history on a DESFire: one application, and nothing else is touched.

The card carries out each command whole or not at all, and the application gets our keys before its
first file. So an application with keys of zeros is ours to finish if it has no files.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from m102 import desfire
from m102.desfire import NEVER, Desfire, Rights
from m102.desfire_core import AUTHENTICATION_ERROR, MACED, DesfireError
from m102.errors import BadFrame
from tapgate import credential as credentials
from tapgate import pin_check
from tapgate.credential import Credential
from tapgate.layout import (
    DESFIRE,
    DESFIRE_APPLICATION,
    DESFIRE_BALANCE_FILE,
    DESFIRE_CREDENTIAL_FILE,
    DESFIRE_DESK_KEY,
    DESFIRE_DOOR_KEY,
    DESFIRE_HISTORY_FILE,
    DESFIRE_PIN_FILE,
)
from tapgate.purse import stamp
from tapgate.record import CREDITED, DESK, MAX_AMOUNT, Record
from tapgate_tools.errors import ToolError

from .keys import SiteKeys, find_credential
from .pin import PinUpdate
from .reader import Card, DeskReader

_FACTORY_KEY = bytes(16)
_KEY_COUNT = 2
_SETTINGS = 0x09  # only the desk's key lists, makes or deletes files, or changes a key
_FREE_CREATION = 0x04
_MEMORY_NEEDED = 448  # the keys and three files, in blocks of 32 bytes
_CREDENTIAL_SIZE = 32
_HISTORY_CAPACITY = 11
# On a value file, the right to read is also the right to subtract; adding takes the right to do both.
_DOOR_READS = Rights(DESFIRE_DOOR_KEY, NEVER, DESFIRE_DESK_KEY, NEVER)
DOOR_WRITES = _DOOR_READS._replace(write=DESFIRE_DOOR_KEY)


@contextmanager
def talking(reader: DeskReader) -> Iterator[Desfire]:
    """The card that the reader has selected. Its failures become sentences."""
    try:
        yield Desfire(reader.apdu, os.urandom)
    except DesfireError as error:
        if error.status in (desfire.OUT_OF_MEMORY, desfire.TOO_MANY_APPLICATIONS):
            raise _full() from None
        raise ToolError(f"{error}; try again, or use another card, of type EV1 or later.") from None
    except BadFrame:
        raise ToolError("The card's answer was damaged; lay it flat and run the command again.") from None


def open_application(chip: Desfire, card: Card, keyring: list[SiteKeys]) -> bool:
    """Authenticate with the desk's key of any generation. False if this is not a card of the site."""
    return select(chip) and bool(_try_keys(chip, DESFIRE_DESK_KEY, _desk_keys(card, keyring)))


def inspect(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> Credential | None:
    with talking(reader) as chip:
        if not select(chip):
            prepare_creation(chip)
            return None
        _open_or_refuse(chip, card, keyring)
        if DESFIRE_CREDENTIAL_FILE not in chip.file_ids():
            return None
        return find_credential(_read_credential(chip), card.uid, DESFIRE, keyring)


def write(
    reader: DeskReader,
    card: Card,
    keyring: list[SiteKeys],
    credential: Credential,
    pin: PinUpdate | None = None,
) -> list[str]:
    door = keyring[0].door
    data = credentials.encode(credential, card.uid, door.signer(DESFIRE)).ljust(_CREDENTIAL_SIZE, b"\0")
    with talking(reader) as chip:
        if not select(chip):
            prepare_creation(chip)
            chip.create_application(DESFIRE_APPLICATION, _KEY_COUNT, _SETTINGS)
            chip.select_application(DESFIRE_APPLICATION)
        _set_keys(chip, card, keyring)
        if pin and DESFIRE_PIN_FILE not in chip.file_ids():
            chip.create_data_file(DESFIRE_PIN_FILE, MACED, _DOOR_READS, pin_check.SIZE, backup=True)
        _make_files(chip)
        if pin:
            stored = chip.read_data(DESFIRE_PIN_FILE, 0, pin_check.SIZE, MACED)
            chip.write_data(DESFIRE_PIN_FILE, 0, pin(stored), MACED)
        chip.write_data(DESFIRE_CREDENTIAL_FILE, 0, data, MACED)
        chip.commit()
        chip.authenticate(DESFIRE_DOOR_KEY, door.desfire_key(card.uid))  # read it back as a door would
        if _read_credential(chip) != data:
            raise ToolError("The credential did not read back as written; try again, or use another card.")
    return []


def select(chip: Desfire, application: int = DESFIRE_APPLICATION) -> bool:
    try:
        chip.select_application(application)
    except DesfireError as error:
        if error.status != desfire.NO_SUCH_APPLICATION:
            raise
        return False
    return True


def _desk_keys(card: Card, keyring: list[SiteKeys]) -> list[bytes]:
    return [keys.desfire_master(card.uid) for keys in keyring]


def _try_keys(chip: Desfire, key_no: int, candidates: list[bytes]) -> bytes | None:
    for key in candidates:
        with suppress(DesfireError):
            chip.authenticate(key_no, key)
            return key
    return None


def prepare_creation(chip: Desfire) -> None:
    """Get the right to add an application. The card's master key is used only if the card demands it."""
    chip.select_application(0)
    with suppress(DesfireError):  # a card that will not say is found out when it is written
        if chip.free_memory() < _MEMORY_NEEDED:
            raise _full()
    with suppress(DesfireError):
        if chip.key_settings().settings & _FREE_CREATION:
            return
    with suppress(DesfireError):
        chip.authenticate_des(0)
        return
    if not _try_keys(chip, 0, [_FACTORY_KEY]):
        raise ToolError(
            "Adding to this card takes someone else's master key, so it was left untouched; use another card."
        )


def _open_or_refuse(chip: Desfire, card: Card, keyring: list[SiteKeys]) -> bytes:
    """The desk's key that the application has now."""
    key = _try_keys(chip, DESFIRE_DESK_KEY, [*_desk_keys(card, keyring), _FACTORY_KEY])
    if key is None or (
        key == _FACTORY_KEY and (chip.file_ids() or chip.key_settings() != (_SETTINGS, _KEY_COUNT, True))
    ):
        raise ToolError(
            f"Application {DESFIRE_APPLICATION:06X} on this card is someone else's, so it was left untouched;"
            " use another card."
        )
    return key


def _set_keys(chip: Desfire, card: Card, keyring: list[SiteKeys]) -> None:
    """Move both keys to the current generation, and leave the desk's in use."""
    version = keyring[0].generation & 0xFF
    desk_key = keyring[0].desfire_master(card.uid)
    if _open_or_refuse(chip, card, keyring) != desk_key:
        chip.change_key(DESFIRE_DESK_KEY, desk_key, version=version)
    door_keys = [keys.door.desfire_key(card.uid) for keys in keyring]
    old_key = _try_keys(chip, DESFIRE_DOOR_KEY, [*door_keys, _FACTORY_KEY])
    if old_key is None:
        raise DesfireError(0xAA, AUTHENTICATION_ERROR)
    chip.authenticate(DESFIRE_DESK_KEY, desk_key)
    if old_key != door_keys[0]:
        chip.change_key(DESFIRE_DOOR_KEY, door_keys[0], old_key, version)


def _make_files(chip: Desfire) -> None:
    """Those that are missing. A first record is left to be committed with the credential."""
    files = chip.file_ids()
    if DESFIRE_CREDENTIAL_FILE not in files:
        chip.create_data_file(DESFIRE_CREDENTIAL_FILE, MACED, _DOOR_READS, _CREDENTIAL_SIZE, backup=True)
    if DESFIRE_BALANCE_FILE not in files:
        chip.create_value_file(DESFIRE_BALANCE_FILE, MACED, _DOOR_READS, 0, MAX_AMOUNT)
    if DESFIRE_HISTORY_FILE not in files:
        chip.create_record_file(DESFIRE_HISTORY_FILE, MACED, DOOR_WRITES, 16, _HISTORY_CAPACITY)
    _, _, records_in_use = chip.file_settings(DESFIRE_HISTORY_FILE).details
    if not records_in_use:
        first = stamp(Record(CREDITED, DESK, 0, 0, 0), chip.get_value(DESFIRE_BALANCE_FILE, MACED), None)
        chip.write_record(DESFIRE_HISTORY_FILE, 0, first, MACED)


def _read_credential(chip: Desfire) -> bytes:
    return chip.read_data(DESFIRE_CREDENTIAL_FILE, 0, _CREDENTIAL_SIZE, MACED)


def _full() -> ToolError:
    return ToolError("This card has no room for another application; use another card.")
