"""Adding money to a card, and forgiving anti-passback."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tapgate.record import MAX_AMOUNT
from tapgate_tools.actions.carrying import refresh_in_passing
from tapgate_tools.actions.report import Report
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, money, moves


def parse_amount(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text.strip()) or not 0 < int(text) <= MAX_AMOUNT:
        raise ToolError(
            f"'{text}' is not an amount; give a whole number of the smallest coin, from 1 to {MAX_AMOUNT},"
            " such as 450 for 4.50."
        )
    return int(text)


def announce_holder(desk: DeskReader, name: str, balance: int | None) -> None:
    desk.announce(name if balance is None else f"{name}\nBalance {balance}", ok=True)


@contextmanager
def _announcing_failure(desk: DeskReader) -> Iterator[None]:
    try:
        yield
    except ToolError:
        desk.announce("Not done", ok=False)
        raise


def credit(
    site: Site,
    desk: DeskReader,
    card: Card,
    amount: int,
    tell: Callable[[str], None],
    arrived: bool | None = None,
) -> money.Receipt:
    """`tell` gets each sentence at once: until it has taken the result, the same call again adds nothing."""
    with _announcing_failure(desk):
        receipt = money.credit(site, desk, card, amount, arrived, tell)
    refresh_in_passing(site, desk, card)
    announce_holder(desk, receipt.person.name, receipt.balance)
    return receipt


def transfer(
    site: Site,
    desk: DeskReader,
    card: Card,
    tell: Callable[[str], None],
    unsynced: bool = False,
    arrived: bool | None = None,
) -> money.Receipt:
    """Move what is left on the holder's blocked cards to this one."""
    with _announcing_failure(desk):
        receipt = moves.transfer(site, desk, card, tell, unsynced, arrived)
    announce_holder(desk, receipt.person.name, receipt.balance)
    return receipt


def forgive(site: Site, desk: DeskReader, card: Card) -> Report:
    with _announcing_failure(desk):
        person = money.forgive(site, desk, card)
    desk.announce(person.name, ok=True)
    return Report([f"{person.name}'s card may now enter or leave."], person=person)


def forgive_all(site: Site) -> Report:
    if all(door.settings.get("passback", "off") == "off" for door in site.config.doors.values()):
        raise ToolError("No turnstile has passback set in site.toml, so there is nothing to forgive.")
    site.forgive()
    return Report(["Forgave every entry until now."])
