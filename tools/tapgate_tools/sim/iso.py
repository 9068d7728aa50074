"""Cards that take APDUs: ISO 14443-4 cards in the field, and SAMs in the module's slots."""

import os

from m102 import kinds

from .card import Card

_GET_CHALLENGE = b"\x00\x84\x00\x00"


def _plain_answer(apdu: bytes) -> bytes:
    """A card with no application: it gives random numbers, and knows no other instruction."""
    if len(apdu) < 4:
        return b"\x67\x00"
    if apdu[:-1] == _GET_CHALLENGE and 0 < apdu[4] <= 32:
        return os.urandom(apdu[4]) + b"\x90\x00"
    return b"\x6d\x00"


class IsoCard(Card):
    """A subclass overrides `apdu`, and `enter` to drop its session. `tearing` is set during a torn APDU."""

    def __init__(
        self,
        uid: bytes,
        kind: str = kinds.ISO_14443_4,
        ats: bytes = b"\x05\x78\x77\x80\x02",
        atqa: int = 0x08,
    ) -> None:
        super().__init__(uid, kind, atqa, 0x20)
        self.ats = ats

    def apdu(self, apdu: bytes) -> bytes:
        """The response with its status word."""
        return _plain_answer(apdu)


class Phone(IsoCard):
    """A phone that acts as a card. It takes a new random UID each time that it finds a field."""

    def __init__(self) -> None:
        super().__init__(bytes(4), atqa=0x04)
        self.power_off()

    def power_off(self) -> None:
        super().power_off()
        self.uid = b"\x08" + os.urandom(3)


class Sam:
    def __init__(self, atr: bytes = b"\x3b\x02\x14\x50", baud: int = 9600) -> None:
        self.atr = atr
        self.baud = baud

    def apdu(self, apdu: bytes) -> bytes:
        return _plain_answer(apdu)
