"""What the simulation takes from a site: read once, with nothing changed and none of the site's keys."""

from collections import defaultdict
from dataclasses import replace
from itertools import count
from pathlib import Path

from tapgate.credential import Credential
from tapgate.layout import CLASSIC
from tapgate_tools.site import Site, keys, status
from tapgate_tools.site.cards import CURRENT, CardRecord
from tapgate_tools.site.door_config import UID
from tapgate_tools.site.people import Person

_FIRST_MADE_UP_UID = 0x5A000001


class Snapshot:
    """`door` is None for the first one in site.toml."""

    def __init__(self, folder: Path, door: str | None) -> None:
        with Site.open(folder, lock=False) as site, site.transaction(dry_run=True):
            # The simulated flash is a folder on this PC, and the site's keys do not belong there.
            site.generations = [
                replace(keys.fresh(real.number), last_day=real.last_day) for real in site.generations
            ]
            self.keyring = site.keyring
            self.door = site.door(next(iter(site.config.doors), "") if door is None else door)
            self.zone = site.config.zone
            self.uid_lists = site.config.uid_lists
            self.people = list(site.people.all())
            self.rights = site.people.rights()
            self.cards: dict[int, list[CardRecord]] = defaultdict(list)  # by holder, oldest first
            for card in site.cards.all():
                self.cards[card.holder].append(card)
            self._real_uids = {card.uid for cards in self.cards.values() for card in cards}
            self._numbers = count(_FIRST_MADE_UP_UID)
            # A door blocks cards, not people, so these must exist before its list is built.
            self.blocked = {
                person.holder: self._reserve(site, person)
                for person in self.people
                if person.revoked and not self.current_card(person)
            }
            self.data = status.wanted_data(site, self.door.name)

    def current_card(self, person: Person) -> CardRecord | None:
        return next((card for card in self.cards[person.holder] if card.state == CURRENT), None)

    def new_uid(self, family: str) -> bytes:
        """One that no card of the site has."""
        prefix = b"" if family == CLASSIC else b"\x04\x00\x00"
        uids = (prefix + number.to_bytes(4, "big") for number in self._numbers)
        return next(uid for uid in uids if uid not in self._real_uids)

    def _reserve(self, site: Site, person: Person) -> CardRecord:
        family = next((kind for kind in self.door.settings["cards"] if kind != UID), CLASSIC)
        rights = Credential(person.holder, 0, site.groups.mask(person.groups), *person.days, person.minutes)
        return site.cards.reserve(self.new_uid(family), family, self.keyring[0].generation, rights)
