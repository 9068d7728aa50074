"""The simulated module's commands that go over the air: each takes request data and gives reply data."""

from collections.abc import Callable
from typing import TypeVar

from m102 import access

from .card import Card, CardError
from .classic import ClassicCard
from .field import Field
from .iso import IsoCard
from .tag import Tag

Handler = Callable[[bytes], bytes | None]
SomeCard = TypeVar("SomeCard", bound=Card)

_REQUEST_IDLE, _REQUEST_ALL, _CLONE_CHECK = 0x26, 0x52, 0x80
_KEY_A, _KEY_B = 0x60, 0x61
KEY_SLOTS = 10


def require(condition: object, why: str) -> None:
    if not condition:
        raise CardError(why)


def _amount(data: bytes) -> int:
    return int.from_bytes(data, "little", signed=True)


class CardCommands:
    """Holds what the module knows about cards. A restart replaces it, and so loses the key4 keys."""

    def __init__(self, field: Field, auto_uid: bool) -> None:
        self.field = field
        self.auto_uid = auto_uid
        self.keys: dict[int, bytes] = {}
        self._iso_card: IsoCard | None = None
        self._pps_allowed = False
        # By command: the lengths of request data that it takes, and what it does.
        self.table: dict[int, tuple[range | tuple[int, ...], Handler]] = {
            0x46: ((1,), self._request),
            0x47: ((1,), self._anticollision),
            0x48: ((4, 7, 10), self._select),
            0x29: ((0,), self._halt),
            0x4A: ((8,), lambda data: self._authenticate(data[0], data[1], data[2:])),
            0x84: ((2,), self._authenticate_key4),
            0x4B: ((1,), self._read),
            0x22: ((1,), self._read_three),
            0x4C: ((17,), lambda data: self._card(ClassicCard).write(data[0], data[1:])),
            0x2E: ((49,), self._write_three),
            0x4D: ((5,), self._initialise_value),
            0x4E: ((1,), self._read_value),
            0x50: ((5,), lambda data: self._change_value(ClassicCard.increment, data)),
            0x4F: ((5,), lambda data: self._change_value(ClassicCard.decrement, data)),
            0x51: ((1,), lambda data: self._card(ClassicCard).restore(data[0])),
            0x52: ((1,), lambda data: self._card(ClassicCard).transfer(data[0])),
            0x33: ((0,), lambda _: self._select_winner().uid),
            0x35: ((5,), lambda data: self._card(Tag).write(data[0], data[1:])),
            0x88: ((2,), self._fast_read),
            0x87: ((0,), lambda _: self._card(Tag).version()),
            0x8B: ((0,), lambda _: self._card(Tag).read_signature()),
            0x89: ((0,), lambda _: self._card(Tag).read_counter()),
            0x8A: ((4,), lambda data: self._card(Tag).authenticate(data)),
            0x86: ((1,), lambda _: self._card(Tag).refuse("only tags above 1 KB have sectors")),
            0x53: ((1,), self._reset),
            0x54: (range(1, 262), self._apdu),
            0xC0: ((2,), self._pps),
            0x6B: ((0,), lambda _: self._in_session().enter("halted")),
        }

    def _card(self, kind: type[SomeCard]) -> SomeCard:
        card = self.field.selected()
        if not isinstance(card, kind):
            card.refuse(f"a {card.kind} card lacks that command")
        return card

    def _request(self, data: bytes) -> bytes:
        mode = data[0] if self.auto_uid else data[0] & ~_CLONE_CHECK
        require(mode in (_REQUEST_IDLE, _REQUEST_ALL), "unknown request mode")
        self._iso_card = None
        atqa = self.field.request(wake_halted=mode == _REQUEST_ALL or not self.auto_uid)
        if data[0] & _CLONE_CHECK and (card := self.field.anticollision()).clone:
            card.refuse("a cloned card")
        return atqa

    def _select_winner(self) -> Card:
        return self.field.select(self.field.anticollision().uid)

    def _anticollision(self, _: bytes) -> bytes:
        return (self.field.anticollision() if self.auto_uid else self._select_winner()).uid

    def _select(self, uid: bytes) -> bytes:
        """The answer is the manual's "capacity", not the SAK. An M102 takes any UID and does nothing."""
        cards = [self.field.select(uid)] if self.auto_uid else self.field.cards
        return b"\x20" if any(card.state == "active" and card.sak == 0x18 for card in cards) else b"\x08"

    def _halt(self, _: bytes) -> None:
        self.field.selected().enter("halted")

    def _authenticate(self, mode: int, block: int, key: bytes) -> None:
        require(mode in (_KEY_A, _KEY_B), "unknown key type")
        self._card(ClassicCard).authenticate(block, key, mode == _KEY_B)

    def _authenticate_key4(self, data: bytes) -> None:
        mode, sector = data
        if sector not in self.keys:
            self.field.selected().refuse(f"no key is loaded for sector {sector}")
        self._authenticate(mode, access.first_block(sector), self.keys[sector])

    def _read(self, data: bytes) -> bytes:
        card = self.field.selected()
        return (card if isinstance(card, Tag) else self._card(ClassicCard)).read(data[0])

    def _read_three(self, data: bytes) -> bytes:
        return b"".join(self._card(ClassicCard).read(data[0] + n) for n in range(3))

    def _write_three(self, data: bytes) -> None:
        require(data[0] in range(4, 128, 4), "not the first block of a small sector")
        for n in range(3):
            self._card(ClassicCard).write(data[0] + n, data[1 + 16 * n : 17 + 16 * n])

    def _initialise_value(self, data: bytes) -> None:
        self._card(ClassicCard).write(data[0], access.encode_value(_amount(data[1:]), data[0]))

    def _read_value(self, data: bytes) -> bytes:
        block = self._card(ClassicCard).read(data[0])
        require(access.decode_value(block) is not None, "not a value block")
        return block[:4]

    def _change_value(self, change: Callable[[ClassicCard, int, int], None], data: bytes) -> None:
        card = self._card(ClassicCard)
        change(card, data[0], _amount(data[1:]) & 0x7FFFFFFF)  # a card ignores the sign
        card.transfer(data[0])

    def _fast_read(self, data: bytes) -> bytes:
        require(data[1] - data[0] < 15, "more than 15 pages")
        return self._card(Tag).fast_read(data[0], data[1])

    def _reset(self, data: bytes) -> bytes:
        self._request(data)
        self._select_winner()
        card = self._iso_card = self._card(IsoCard)
        card.activated = True
        self._pps_allowed = True
        return card.uid + card.ats

    def _in_session(self) -> IsoCard:
        card, activated = self._iso_card, self.field.activated()
        if card is None or card not in activated:
            raise CardError("no card has been reset with 0x53")
        # A module that does no more than the standard asks would not give each card a number of its own.
        require(len(activated) == 1 or not self.field.asks_once, "two activated cards answered at once")
        return card

    def _apdu(self, data: bytes) -> bytes:
        self._pps_allowed = False
        return self._in_session().apdu(data)

    def _pps(self, data: bytes) -> None:
        self._in_session()
        require(self._pps_allowed and data[0] == 0 and data[1] <= 3, "PPS must directly follow the reset")
        self._pps_allowed = False
