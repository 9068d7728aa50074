"""Selecting a card on either family of module, and what all card objects share."""

from m102 import kinds
from m102.errors import NoReply, Refused
from m102.reader import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CASCADE_TAG = 0x88


def activate(reader: Reader) -> "tuple[bytes, bytes] | None":
    """Select a card, and return its ATQA and UID. None if there is no card."""
    if reader.iso_active:
        end_iso_session(reader)
    try:
        atqa = _request(reader)
        try:
            uid = reader.anticollision()
            if len(uid) > 4 or uid[0] != _CASCADE_TAG or not atqa[0] & 0xC0:
                reader.select(uid)
                return atqa, uid
        except Refused:
            pass
        # Both manuals give select a 4-byte UID, and the sibling's gives anticollision one too.
        _request(reader)
        try:
            return atqa, reader.select_tag() if atqa[0] & 0x40 else reader.anticollision()
        except Refused:
            _request(reader)
            return atqa, reader.anticollision()
    except Refused:
        return None


def _request(reader: Reader) -> bytes:
    try:
        return reader.request()
    except Refused:  # a card that was selected takes the first request only as the end of its session
        return reader.request()


def end_iso_session(reader: Reader) -> None:
    try:
        reader.deselect()
    except (Refused, NoReply):  # the sibling lacks the command
        reader.cycle_field()


class Card:
    """A selected card. `kind` is one of `m102.kinds`."""

    def __init__(self, reader: Reader, uid: bytes, kind: str = kinds.UNKNOWN) -> None:
        self.reader = reader
        self.uid = uid
        self.kind = kind

    def __repr__(self) -> str:
        return f"<{self.kind} {self.uid.hex().upper()}>"

    def reselect(self) -> bool:
        """Start afresh, with no authentication. False if this card has gone."""
        found = activate(self.reader)
        return found is not None and found[1] == self.uid

    def halt(self) -> None:
        self.reader.halt()

    def _run(self, command: "Callable[..., Any]", *arguments: object) -> "Any":
        """A refusal ends a card's session, so select it again: the caller can then try something else."""
        try:
            return command(*arguments)
        except Refused as refusal:
            if not self.reselect():
                self.reader.cycle_field()  # or the next command could reach another card
            raise refusal
