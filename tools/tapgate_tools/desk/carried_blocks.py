"""The room that a member's card has for the site's newest blocks."""

from contextlib import suppress

from m102.desfire import OUT_OF_MEMORY, Desfire
from m102.desfire_core import MACED, DesfireError
from tapgate import carried, layout
from tapgate.space import ClassicSpace, FileSpace

from . import classic, desfire
from .keys import SiteKeys
from .reader import Card, CardRefused, DeskReader


def give_room(reader: DeskReader, card: Card, keyring: list[SiteKeys], signed: bytes) -> bool:
    """Make the room on an enrolled card, and fill it. False if the card has none to spare."""
    if card.family == layout.CLASSIC and not classic.take_sectors(reader, card, keyring, carried.SECTORS):
        return False
    if card.family == layout.DESFIRE:
        with desfire.talking(reader) as chip:
            if not (desfire.open_application(chip, card, keyring) and _make_file(chip)):
                return False
    return refresh(reader, card, keyring, signed)


def _make_file(chip: Desfire) -> bool:
    try:
        if carried.DESFIRE_FILE not in chip.file_ids():
            chip.create_data_file(carried.DESFIRE_FILE, MACED, desfire.DOOR_WRITES, carried.SIZE)
    except DesfireError as error:
        if error.status != OUT_OF_MEMORY:
            raise
        return False
    return True


def refresh(reader: DeskReader, card: Card, keyring: list[SiteKeys], signed: bytes) -> bool:
    """Leave the list on the card, unless that has a newer one. False if it has no room for one."""
    key = carried.signer(keyring[0].door_secret)
    if card.family == layout.CLASSIC:
        for keys in keyring:
            with suppress(CardRefused):
                blocks = classic.Blocks(reader, keys.door.classic_key_a)
                carried.trade(ClassicSpace(blocks, carried.SECTORS[0]), key, signed)
                return True
    elif card.family == layout.DESFIRE:
        with desfire.talking(reader) as chip:
            if desfire.open_application(chip, card, keyring) and carried.DESFIRE_FILE in chip.file_ids():
                carried.trade(FileSpace(chip, carried.DESFIRE_FILE, MACED), key, signed)
                return True
    return False
