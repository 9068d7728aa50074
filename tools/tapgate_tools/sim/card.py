"""What all simulated cards share: an identity, the ISO 14443-3 states, and losing the session."""

from typing import NoReturn

_ATQA_UID_SIZE = {4: 0x00, 7: 0x40, 10: 0x80}


class CardError(Exception):
    """The card refused or stayed silent. The text says why, which no real card would."""


class Card:
    """A card that can be found and selected, and no more.

    `state` goes from "idle" to "ready" (requested) to "active" (selected), and to "halted".
    """

    def __init__(self, uid: bytes, kind: str, atqa: int, sak: int) -> None:
        if len(uid) not in _ATQA_UID_SIZE:
            raise ValueError("a UID is 4, 7 or 10 bytes")
        self.uid = bytes(uid)
        self.kind = kind
        self.atqa = (atqa | _ATQA_UID_SIZE[len(uid)]).to_bytes(2, "little")
        self.sak = sak
        self.clone = False  # a card with a writable UID, which the module's clone check refuses
        self.tearing = False  # the field dies during the next write
        self.state = "idle"
        self.activated = False  # in an ISO 14443-4 session, which is part of being active

    def enter(self, state: str) -> None:
        """Change state. Subclasses drop their session here."""
        self.state = state
        self.activated = state == "active" and self.activated

    def power_off(self) -> None:
        self.tearing = False
        self.enter("idle")

    def refuse(self, why: str) -> NoReturn:
        """After any error a card forgets its session and must be requested again."""
        self.enter("idle")
        raise CardError(why)

    def program(self, memory: list[bytes], index: int, data: bytes) -> None:
        """Write a block or page. A torn write leaves neither the old nor the new contents."""
        if self.tearing:
            half = len(data) // 2
            memory[index] = data[:half] + bytes(byte ^ 0x5A for byte in data[half:])
            self.refuse("the field died during a write")
        memory[index] = bytes(data)
