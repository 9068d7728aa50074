"""Moving a lost card's balance to its replacement, so that the money can be spent only once."""

from collections.abc import Callable

from tapgate.purse import NoPurse
from tapgate.record import DESK, FORGIVEN, Record
from tapgate_tools.desk.purse import open_purse
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards, ledger, money, times
from tapgate_tools.site.cards import CardRecord
from tapgate_tools.site.credits import DONE, Credits
from tapgate_tools.site.door_config import TURNSTILE
from tapgate_tools.site.verdict import Judge


def transfer(
    site: Site,
    reader: DeskReader,
    card: Card,
    tell: Callable[[str], None],
    unsynced: bool = False,
    arrived: bool | None = None,
) -> money.Receipt:
    """Add to this card what the ledger has for its holder's blocked cards. Safe to repeat.

    Unless `unsynced`, it refuses while a turnstile may still take fares from such a card.
    """
    person, purse = money.open_card(site, reader, card)
    if earlier := money.tell_of_earlier(site, card, purse, arrived, tell):
        Credits(site.db).settle(earlier, earlier.state, answered=True)
    money.check_in_use(person, card)
    blocked = _blocked_cards(site, person.holder)
    # Money that came from nowhere is not made real.
    amounts = {account.uid: account.balance - account.rose for account in ledger.accounts(site, blocked)}
    amounts = {uid: amount for uid, amount in amounts.items() if amount > 0}
    if not amounts and not (earlier and earlier.source and earlier.state == DONE):
        raise ToolError(
            f"No blocked card of {person.name} has money left; `tapgate ledger` shows each card's balance."
        )
    for uid in () if unsynced else amounts:
        _check_refused_everywhere(site, blocked[uid])
    for uid, amount in amounts.items():
        money.add(site, card, purse, person, amount, tell, source=uid)
    return money.Receipt(person, purse.balance, bool(amounts))


def _blocked_cards(site: Site, holder: int) -> dict[bytes, CardRecord]:
    """Those that have not been given out since. A card's money stays on it, whoever gets it."""
    histories = (site.cards.with_uid(card.uid) for card in site.cards.of(holder))
    return {
        records[-1].uid: records[-1]
        for records in histories
        if records[-1].holder == holder and all(record.state == cards.REPLACED for record in records)
    }


def _check_refused_everywhere(site: Site, card: CardRecord) -> None:
    """The sync that blocks a card also collects its last fares."""

    def takes_it(door: str) -> bool:
        last = site.doors.last_sync(door)
        if not last:
            return False
        reason = Judge(last.settings, last.cards, times.now()).verdict(card).reason
        return reason in (None, "outside_hours", "not_yet_valid")

    turnstiles = (name for name, door in site.config.doors.items() if door.kind == TURNSTILE)
    if behind := ", ".join(filter(takes_it, turnstiles)):
        raise ToolError(
            f"Card {card.uid.hex().upper()} can still be spent at {behind}; run `tapgate sync DOOR` there"
            " first, or add --unsynced to move its last known balance."
        )


def empty_found_card(site: Site, reader: DeskReader, card: Card) -> int:
    """Before a card is given out again, take off it what was moved to another. Returns how much that was."""
    credits = Credits(site.db)
    moved = credits.moved_from(card.uid)
    if not moved:
        return 0
    taken = balance = sequence = 0
    try:
        purse = open_purse(reader, card, site.keyring)
    except NoPurse:  # it has been wiped
        reader.reselect()
    else:
        taken = min(moved, purse.balance)
        record = Record(
            FORGIVEN, DESK, times.now() // 60, taken, 0
        )  # the kind that subtracts and moves nobody
        purse.append(record)
        balance, sequence = record.balance, record.sequence
    credits.emptied(times.now(), site.cards.with_uid(card.uid)[-1].holder, card.uid, balance, sequence)
    return taken
