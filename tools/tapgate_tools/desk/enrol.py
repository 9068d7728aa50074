"""Reading and writing a site's credential, whatever the card. A keyring has the current keys first."""

from typing import Protocol

from tapgate import layout
from tapgate.credential import Credential
from tapgate_tools.errors import ToolError

from . import classic, desfire, ntag
from .keys import SiteKeys
from .pin import PinUpdate
from .reader import Card, DeskReader


class _Family(Protocol):
    def inspect(self, reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> Credential | None: ...

    def write(
        self,
        reader: DeskReader,
        card: Card,
        keyring: list[SiteKeys],
        credential: Credential,
        pin: PinUpdate | None = None,
    ) -> list[str]: ...


_FAMILIES: dict[str | None, _Family] = {layout.CLASSIC: classic, layout.DESFIRE: desfire, layout.NTAG: ntag}


def inspect(reader: DeskReader, card: Card, keyring: list[SiteKeys]) -> Credential | None:
    """The card's credential, or None if it is free to take one. Raises ToolError if it is neither."""
    return _family(card).inspect(reader, card, keyring)


def write(
    reader: DeskReader,
    card: Card,
    keyring: list[SiteKeys],
    credential: Credential,
    pin: PinUpdate | None = None,
) -> list[str]:
    """Write under the current keys and read back. Safe to repeat. Returns sentences to show the user."""
    return _family(card).write(reader, card, keyring, credential, pin)


def _family(card: Card) -> _Family:
    if card.family not in _FAMILIES:
        raise ToolError(
            f"This card ({card.kind}) cannot carry a credential; use another, or list it with --uid-only."
        )
    return _FAMILIES[card.family]
