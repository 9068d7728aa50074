"""Setting a card's PIN, or keeping it when the card is written again."""

import re
from collections.abc import Callable

from tapgate import pin_check
from tapgate.credential import Credential
from tapgate_tools.errors import ToolError

from .keys import SiteKeys
from .reader import Card

PinUpdate = Callable[[bytes], bytes]  # from the check that is on a card to the one that should be


def checked(pin: str) -> str:
    """Its message never quotes the PIN."""
    if not re.fullmatch(f"[0-9]{{{pin_check.SHORTEST},{pin_check.LONGEST}}}", pin := pin.strip()):
        raise ToolError(f"A PIN is {pin_check.SHORTEST} to {pin_check.LONGEST} digits, 0 to 9; give another.")
    return pin


class PinWriter:
    """A PinUpdate. Without `pin` it keeps the card's own, if that was set at `least_issue` or later."""

    def __init__(
        self, card: Card, keys: SiteKeys, credential: Credential, pin: str | None, least_issue: int
    ) -> None:
        self._check = pin_check.PinCheck(keys.door.signer(str(card.family)), card.uid, credential.holder)
        self._mac = None if pin is None else self._check.mac_of(checked(pin).encode())
        self._issue = credential.issue
        self._least_issue = least_issue

    @property
    def has_pin(self) -> bool:
        return self._mac is not None

    def __call__(self, stored: bytes) -> bytes:
        if self._mac is None and (found := self._check.unseal(stored)) and found[1] >= self._least_issue:
            self._mac = found[0]
        return bytes(pin_check.SIZE) if self._mac is None else self._check.seal(self._mac, self._issue)
