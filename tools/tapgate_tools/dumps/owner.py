"""What a card, or a dump of one, is to the site: whose it is, and how much money it holds."""

from contextlib import suppress
from typing import NamedTuple

from tapgate.purse import NoPurse
from tapgate_tools.desk import Card, CardGone, DeskReader, enrol
from tapgate_tools.desk.purse import open_purse
from tapgate_tools.desk.reader import Unable
from tapgate_tools.desk.simulated import reader_on
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site

from .keys import with_site_keys
from .model import Dump
from .simulated import card_from

CURRENT, LISTED, REPLACED, REVOKED = "current", "listed", "replaced", "revoked"


class Owner(NamedTuple):
    person: str | None = None
    state: str | None = None
    balance: int | None = None


def of_card(site: Site, reader: DeskReader, card: Card) -> Owner:
    """By its credential, or else by its UID."""
    keyring = site.keyring
    credential = balance = None
    try:
        credential = enrol.inspect(reader, card, keyring)
    except Unable:  # a marked tag on a reader that cannot give a password: only its UID is left to go by
        holder = site.people.by_uid(card.uid)
        return Owner(holder.name, REVOKED if holder.revoked else CURRENT) if holder else Owner()
    except CardGone:
        raise
    except ToolError:
        reader.reselect()  # someone else's card; if it was the reader that failed, this fails too
    with suppress(NoPurse):
        balance = open_purse(reader, card, keyring).balance
    person = site.people.by_holder(credential.holder) if credential else None
    if not (credential and person):
        return _by_uid(site, card.uid)._replace(balance=balance)
    current = site.cards.in_use(card.uid)
    is_current = current and current.number == credential.holder and current.issue <= credential.issue
    return Owner(person.name, REVOKED if person.revoked else CURRENT if is_current else REPLACED, balance)


def of_dump(site: Site, dump: Dump) -> Owner:
    """A simulated copy is asked, so that a file and a card are judged by the same code."""
    with suppress(ToolError):  # no card can be made of it, or the blocks in question are unread
        module = SimModule()
        module.present(card_from(with_site_keys(dump, site.keyring)))
        with reader_on(module) as reader:
            return of_card(site, reader, reader.wait_for_card(0))
    return _by_uid(site, dump.uid or b"")


def _by_uid(site: Site, uid: bytes) -> Owner:
    """Only for a card that is listed by UID: one that should carry a credential is nobody's without it."""
    person = site.people.by_uid(uid)
    record = site.cards.in_use(uid)
    if not (person and record) or record.issue:
        return Owner()
    return Owner(person.name, REVOKED if person.revoked else LISTED)
