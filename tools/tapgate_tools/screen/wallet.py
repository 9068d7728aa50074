"""The cards that each person can tap, made when first needed and written by the real desk code."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tapgate.credential import Credential
from tapgate.layout import CLASSIC, CREDENTIAL_BLOCK, DESFIRE, NTAG
from tapgate.record import CREDITED, DESK, MAX_AMOUNT, Record
from tapgate_tools.desk import carried_blocks, enrol, purse
from tapgate_tools.desk.pin import PinWriter
from tapgate_tools.desk.reader import Card as DeskCard
from tapgate_tools.desk.reader import DeskReader
from tapgate_tools.desk.simulated import reader_on
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag
from tapgate_tools.site.cards import REPLACED, CardRecord
from tapgate_tools.site.door_config import UID
from tapgate_tools.site.people import Person

from .snapshot import Snapshot

_TITLES = {CLASSIC: "Classic", DESFIRE: "DESFire", NTAG: "NTAG"}
SIMULATED_PIN = "1234"  # a real one is stored nowhere
_GROUPS_AT = slice(4, 6)  # in the credential's first block


@dataclass
class Holding:
    """A card in someone's hand."""

    card: Card
    owner: str
    label: str
    note: str = ""
    balance: int | None = None  # None if it has no purse
    number: int = 0  # the holder number that doors know it by
    has_pin: bool = False


class Wallets:
    def __init__(self, site: Snapshot) -> None:
        self._site = site
        self._wallets: dict[int, deque[Holding]] = {}
        self._unmade: dict[int, Iterator[Holding]] = {}
        self.blank = Holding(ClassicCard(site.new_uid(CLASSIC)), "a blank card", "Blank")

    def in_hand(self, person: Person) -> Holding:
        if person.holder not in self._wallets:
            self._unmade[person.holder] = self._cards_of(person)
            self._wallets[person.holder] = deque([next(self._unmade[person.holder])])
        return self._wallets[person.holder][-1]

    def take_next(self, person: Person) -> None:
        self.in_hand(person)
        wallet = self._wallets[person.holder]
        if (following := next(self._unmade[person.holder], None)) is None and len(wallet) == 1:
            raise ToolError(f"{person.name} is revoked, and so gets no other card.")
        wallet.append(following or wallet.popleft())

    def altered(self, person: Person) -> Holding:
        """A Classic card of theirs, on which someone has changed the groups."""
        card = ClassicCard(self._site.new_uid(CLASSIC))
        self._write(card, self._site.keyring[0].generation, Credential(person.holder, 1))
        block = bytearray(card.blocks[CREDENTIAL_BLOCK])
        block[_GROUPS_AT] = b"\xff\xff"
        card.blocks[CREDENTIAL_BLOCK] = bytes(block)
        return Holding(card, f"{person.name} (altered card)", "Altered")

    def top_up(self, holding: Holding, amount: int, minute: int) -> None:
        with _at_desk(holding.card) as (reader, card):
            opened = purse.open_purse(reader, card, self._site.keyring)
            if opened.balance + amount > MAX_AMOUNT:
                raise ToolError(f"A card holds {MAX_AMOUNT} at most; add less.")
            opened.append(Record(CREDITED, DESK, minute, amount, 0))
            holding.balance = opened.balance

    def _cards_of(self, person: Person) -> Iterator[Holding]:
        """Their own card, then a made-up one of each other kind, then the last one that was replaced."""
        site = self._site
        own = site.current_card(person)
        if own:
            yield self._copy_of(own, person, "Own")
        elif person.revoked:
            yield self._copy_of(site.blocked[person.holder], person, "Simulated")
        if person.revoked:
            return

        rights = site.rights[person.holder]
        issue = own.issue if own and own.issue else 1
        credential = Credential(
            person.holder, issue, rights.groups, rights.first_day, rights.last_day, rights.minutes
        )
        for family in sorted(_TITLES, key=lambda family: family not in site.door.settings["cards"]):
            if not own or family != own.family:
                card = _factory_card(family, site.new_uid(family))
                has_pin = bool(site.door.pin)
                self._write(card, site.keyring[0].generation, credential, has_pin)
                note = "as if enrolled now" if own else "has no real card yet"
                yield replace(
                    self._holding(card, family, person, "Simulated", note),
                    number=credential.holder,
                    has_pin=has_pin,
                )

        for old in reversed(site.cards[person.holder]):
            if old.state == REPLACED and old.uid not in person.uids:
                yield self._copy_of(old, person, "Replaced")
                break

    def _copy_of(self, record: CardRecord, person: Person, whose: str) -> Holding:
        site = self._site
        if not record.issue:
            note = "" if UID in site.door.settings["cards"] else "this door takes no UIDs"
            note = note if site.uid_lists else "UID lists are off; c gives a simulated card"
            return Holding(
                ClassicCard(record.uid), person.name, f"{whose} card, by UID", note, None, record.number
            )
        card = _factory_card(record.family, record.uid)
        self._write(card, record.generation, record.credential, record.has_pin)
        note = "" if record.generation == site.keyring[0].generation else "has old keys"
        holding = self._holding(card, record.family, person, whose, note)
        return replace(holding, number=record.number, has_pin=record.has_pin)

    def _holding(self, card: Card, family: str, person: Person, whose: str, note: str) -> Holding:
        if family not in self._site.door.settings["cards"]:
            note = "not a kind for this door"
        return Holding(card, person.name, f"{whose} {_TITLES[family]}", note, None if family == NTAG else 0)

    def _write(self, card: Card, generation: int, credential: Credential, has_pin: bool = False) -> None:
        keyring = [keys for keys in self._site.keyring if keys.generation == generation]
        with _at_desk(card) as (reader, found):
            pin = PinWriter(found, keyring[0], credential, SIMULATED_PIN, 0) if has_pin else None
            enrol.write(reader, found, keyring, credential, pin)
            if blocks := self._site.data.settings.get("blocks"):
                carried_blocks.give_room(reader, found, keyring, bytes.fromhex(blocks))


def _factory_card(family: str, uid: bytes) -> Card:
    return DesfireCard(uid) if family == DESFIRE else Tag(uid) if family == NTAG else ClassicCard(uid)


@contextmanager
def _at_desk(card: Card) -> Iterator[tuple[DeskReader, DeskCard]]:
    module = SimModule()
    module.present(card)
    try:
        with reader_on(module) as reader:
            yield reader, reader.wait_for_card()
    finally:
        module.present(None)
