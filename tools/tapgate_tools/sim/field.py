"""The antenna's field: which cards are in it, and which one a request and a select end up with."""

from functools import lru_cache

from tapgate_tools.air import tree

from .card import Card, CardError


@lru_cache(maxsize=64)  # a wallet on a reader is resolved again at every poll
def _winner(uids: tuple[bytes, ...]) -> bytes | None:
    return tree.select_one(uids)[-1].found


class Field:
    """`answered` holds the cards that answered the last request.

    A request finds a selected card again, as it does if the module cuts the field or asks twice. Set
    `asks_once` for a module that does neither: ISO 14443-3 has such a card go idle without answering.
    A card in an ISO 14443-4 session ("activated") hears no request until it is deselected or unpowered.
    """

    def __init__(self) -> None:
        self.cards: list[Card] = []
        self.answered: list[Card] = []
        self.on = True
        self.asks_once = False

    def present(self, cards: list[Card]) -> None:
        """These cards, and no others, are now in the field. One that stays keeps its state."""
        for card in set(self.cards) ^ set(cards):
            card.power_off()
        self.cards = cards

    def switch(self, on: bool) -> None:
        self.on = on
        if not on:
            for card in self.cards:
                card.power_off()

    def request(self, wake_halted: bool) -> bytes:
        """The ATQA, or the mixture of several. It ends any session but an activated card's."""
        answered = self.answered = []
        for card in self.cards:
            if card.activated:
                continue
            if self.asks_once and card.state in ("ready", "active"):
                card.enter("idle")
            elif self.on and (wake_halted or card.state != "halted"):
                card.enter("ready")
                answered.append(card)
        if not answered:
            raise CardError("no card is ready")
        return answered[0].atqa if len(answered) == 1 else tree.mixed(card.atqa for card in answered)

    def anticollision(self) -> Card:
        """The card that wins among those that answered the request."""
        ready = self._in_state("ready")
        if len(ready) == 1:
            return ready[0]
        uid = _winner(tuple(card.uid for card in ready))
        return next(card for card in ready if card.uid == uid)

    def select(self, uid: bytes) -> Card:
        for card in self.cards:
            if card.state == "ready":
                card.enter("active" if card.uid == uid else "idle")
        return self._in_state("active")[0]

    def selected(self) -> Card:
        """The card that takes the next command."""
        active = self._in_state("active")
        if len(active) > 1:
            for card in active:
                card.enter("idle")
            raise CardError("two cards with one UID answered at once")
        return active[0]

    def activated(self) -> list[Card]:
        return [card for card in self.cards if card.activated]

    def _in_state(self, state: str) -> list[Card]:
        cards = []
        for card in self.cards:
            if card.state == state and not card.activated:
                cards.append(card)
        if not cards:
            raise CardError(f"no card is {state}")
        return cards
