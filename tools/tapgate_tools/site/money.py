"""A card's purse at the desk: adding money exactly once, forgiving, and reading its history."""

from collections.abc import Callable
from typing import NamedTuple

from tapgate.purse import NoPurse, stamp
from tapgate.record import CREDITED, DESK, ENTERED, FORGIVEN, LEFT, MAX_AMOUNT, Record
from tapgate_tools.desk import enrol
from tapgate_tools.desk.purse import Purse, history, open_purse
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, times
from tapgate_tools.site.credits import DONE, PENDING, VOID, Credit, Credits
from tapgate_tools.site.people import Person

_LINES_SHOWN = 10
_NAMES = {ENTERED: "entered", LEFT: "left", CREDITED: "credited", FORGIVEN: "forgiven"}
_OUTCOMES = {
    DONE: "had reached the card",
    VOID: "never reached the card",
    PENDING: "may have reached the card",
}


class Receipt(NamedTuple):
    person: Person
    balance: int
    added: bool  # False if an earlier try had done it


class Line(NamedTuple):
    time: int | None  # None if the gate's clock was not set
    event: str
    door: str | None  # None for the desk
    amount: int
    balance: int
    stay_minutes: int | None  # where the holder left


class Statement(NamedTuple):
    balance: int
    lines: list[Line]  # oldest first
    interrupted: Credit | None


def credit(
    site: Site,
    reader: DeskReader,
    card: Card,
    amount: int,
    arrived: bool | None = None,
    tell: Callable[[str], None] = lambda sentence: None,
) -> Receipt:
    """Add `amount`, unless this repeats a call that broke off after the card had taken it.

    `arrived` decides an earlier credit that neither the card nor the logs know about any more.
    A call has broken off unless `tell` has shown the user its result.
    """
    if not 0 < amount <= MAX_AMOUNT:
        raise ToolError(f"An amount is 1 to {MAX_AMOUNT:,} of the smallest coin.")
    person, purse = open_card(site, reader, card)
    if earlier := tell_of_earlier(site, card, purse, arrived, tell):
        facts = earlier.state, earlier.amount, earlier.holder, earlier.source
        is_repeat = facts == (DONE, amount, person.holder, None)
        if is_repeat:
            tell(
                f"Nothing more was added. The balance is {purse.balance};"
                f" to add another {amount}, run this again."
            )
        Credits(site.db).settle(earlier, earlier.state, answered=True)
        if is_repeat:
            return Receipt(person, purse.balance, False)
    check_in_use(person, card)
    add(site, card, purse, person, amount, tell)
    return Receipt(person, purse.balance, True)


def tell_of_earlier(
    site: Site, card: Card, purse: Purse, arrived: bool | None, tell: Callable[[str], None]
) -> Credit | None:
    """Decide a credit that broke off, if there is one. The caller marks it as answered."""
    earlier = _settle(site, card, purse)
    if earlier:
        if earlier.state == PENDING:
            earlier = earlier._replace(state=_decide(site, earlier, arrived))
        purse.repair()
        tell(outcome(site, earlier))
    return earlier


def check_in_use(person: Person, card: Card) -> None:
    if person.revoked or card.uid not in person.uids:
        cause = "is revoked" if person.revoked else "has another card now"
        raise ToolError(f"{person.name} {cause}, so nothing was added; enrol this card again first.")


def add(
    site: Site,
    card: Card,
    purse: Purse,
    person: Person,
    amount: int,
    tell: Callable[[str], None],
    source: bytes | None = None,
) -> None:
    """Into the store first, and then onto the card."""
    credits = Credits(site.db)
    if purse.balance + amount > MAX_AMOUNT:
        raise ToolError(f"A card holds {MAX_AMOUNT:,} at most; add {MAX_AMOUNT - purse.balance:,} or less.")
    now = times.now()
    record = Record(CREDITED, DESK, now // 60, amount, credits.next_ticket())
    stamp(record, purse.balance, purse.record(0))
    pending = credits.begin(now, person.holder, card.uid, record, source)
    purse.append(record)
    done = f"Moved {amount} from {source.hex().upper()}" if source else f"Added {amount}"
    tell(f"{done} to {person.name}'s card. The balance is {purse.balance}.")
    credits.settle(pending, DONE, answered=True)


def outcome(site: Site, earlier: Credit) -> str:
    moment = f"{times.moment_of(earlier.time, site.config.zone):%Y-%m-%d at %H:%M}"
    return f"The credit of {earlier.amount} that broke off on {moment} {_OUTCOMES[earlier.state]}."


def forgive(site: Site, reader: DeskReader, card: Card) -> Person:
    """Let the card's next passage go either way."""
    person, purse = open_card(site, reader, card)
    _settle(site, card, purse)
    movements = [record.kind for record in history(purse) if record.kind != CREDITED]
    if movements and movements[-1] != FORGIVEN:
        purse.append(Record(FORGIVEN, DESK, times.now() // 60, 0, 0))
    return person


def statement(site: Site, reader: DeskReader, card: Card) -> Statement | None:
    """None for a card with no purse of this site. Writes nothing to the card."""
    try:
        purse = open_purse(reader, card, site.keyring)
        lines = _lines(history(purse), site.doors.names())
    except NoPurse:
        return None
    return Statement(purse.balance, lines[-_LINES_SHOWN:], _settle(site, card, purse))


def open_card(site: Site, reader: DeskReader, card: Card) -> tuple[Person, Purse]:
    keyring = site.keyring
    credential = enrol.inspect(reader, card, keyring) if card.family else None
    person = site.people.by_holder(credential.holder) if credential else None
    if person is None:
        raise ToolError("This card carries no credential of anyone in this site; enrol it first.")
    try:
        purse = open_purse(reader, card, keyring)
        history(purse)  # a sector that cannot be read must show now, and not half-way through a change
    except NoPurse:
        raise ToolError(
            f"This card ({card.kind}) has no purse; enrol {person.name} with a blank Classic or DESFire."
        ) from None
    return person, purse


def _settle(site: Site, card: Card, purse: Purse) -> Credit | None:
    """Note what became of a credit that broke off, while the card still remembers."""
    credits = Credits(site.db)
    earlier = credits.unanswered(card.uid)
    if earlier and earlier.state == PENDING:
        earlier = earlier._replace(state=credits.state_on_card(earlier, purse.balance, history(purse)))
        credits.settle(earlier, earlier.state, answered=False)
    return earlier


def _decide(site: Site, earlier: Credit, arrived: bool | None) -> str:
    if arrived is None:
        day = times.moment_of(earlier.time, site.config.zone).date()
        raise ToolError(
            f"A credit of {earlier.amount} broke off on {day}, and the card has forgotten whether it arrived;"
            " sync the turnstiles and try again, or add --arrived or --not-arrived."
        )
    return DONE if arrived else VOID


def _lines(records: list[Record], doors: dict[int, str]) -> list[Line]:
    lines = []
    entered = 0
    for record in records:
        if record.kind == CREDITED and not record.amount:  # what enrolment starts a DESFire with
            continue
        stay = record.minute - entered if record.kind == LEFT and 0 < entered <= record.minute else None
        if record.kind != CREDITED:
            entered = record.minute if record.kind == ENTERED else 0
        door = None if record.gate == DESK else doors.get(record.gate, f"gate {record.gate}")
        event = "moved" if record.kind == FORGIVEN and record.amount else _NAMES.get(record.kind, "unknown")
        lines.append(Line(record.minute * 60 or None, event, door, record.amount, record.balance, stay))
    return lines
