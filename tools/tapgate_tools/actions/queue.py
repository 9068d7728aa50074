"""Whose turn it is when many people get their cards in a row. `enrol(..., in_queue=True)` writes each."""

from tapgate_tools.desk.reader import Card
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards, enrolment
from tapgate_tools.site.people import Person


class Queue:
    """Everyone who needs a card, in the order of their names."""

    def __init__(self, site: Site, uid_only: bool = False) -> None:
        self._site = site
        self._waiting = {
            person.holder: person for person in enrolment.waiting(site) if not (uid_only and person.uid)
        }
        self._written = {
            card.holder for card in site.cards.all() if card.state == cards.CURRENT and card.issue
        }

    def __len__(self) -> int:
        return len(self._waiting)

    def _first_without_card(self) -> Person | None:
        """Whoever has a written card must bring it: any other would take its place, and not its money."""
        return next((person for person in self._waiting.values() if person.holder not in self._written), None)

    @property
    def called(self) -> Person:
        """Whose turn it is. The queue must not be empty."""
        return self._first_without_card() or next(iter(self._waiting.values()))

    @property
    def wanted_card(self) -> str:
        """In words, to follow "Lay"."""
        person = self.called
        return f"{person.name}'s own card" if person.holder in self._written else f"a card for {person.name}"

    def recipient(self, card: Card) -> Person:
        """Someone who brings their own card is served out of turn."""
        for record in self._site.cards.with_uid(card.uid):
            if record.state != cards.REPLACED and record.holder in self._waiting:
                return self._waiting[record.holder]
        first = self._first_without_card()
        if others := [person for person in self._site.people.by_partial_number(card.uid) if person != first]:
            raise ToolError(
                f"This card may be {others[0].name}'s; use `tapgate people bind` or"
                " `tapgate enrol NAME` for it."
            )
        if first is None:
            raise ToolError(
                "Nobody who is waiting has this card; to replace a lost one, use `tapgate enrol NAME`."
            )
        return first

    def served(self, person: Person) -> None:
        """They stay in the queue if another of their cards needs writing too."""
        site = self._site
        stored = site.people.by_holder(person.holder)
        if stored and any(enrolment.needs_writing(site, card) for card in site.cards.of(person.holder)):
            self._waiting[person.holder] = stored
            self._written.add(person.holder)
        else:
            self.drop(person)

    def drop(self, person: Person) -> None:
        """Skip them this time. The next queue has them again."""
        self._waiting.pop(person.holder, None)


def claimant(site: Site, card: Card) -> Person:
    """The one person whose partial number this card fits."""
    uid = card.uid.hex().upper()
    claims = site.people.by_partial_number(card.uid)
    if not claims:
        raise ToolError(f"Card {uid} fits no partial number; use `tapgate enrol NAME` for it.")
    if len(claims) > 1:
        people = " and ".join(person.name for person in claims)
        raise ToolError(f"Card {uid} fits {people}; use `tapgate enrol NAME` for the right one.")
    if claims[0].revoked:
        raise ToolError(
            f"Card {uid} fits {claims[0].name}, who is revoked; `tapgate people restore` undoes that."
        )
    return claims[0]
