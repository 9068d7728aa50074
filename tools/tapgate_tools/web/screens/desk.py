"""Desk: the card on the hub's reader, and what can be done with it."""

from collections.abc import Iterator
from contextlib import contextmanager

from starlette.responses import Response

from tapgate_tools.actions import courier, editing, enrol, money
from tapgate_tools.actions.failures import EXPECTED, sentence_for
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.dumps import owner
from tapgate_tools.errors import ToolError
from tapgate_tools.site import search
from tapgate_tools.site.accounts import DESK
from tapgate_tools.site.cards import REPLACED
from tapgate_tools.web.screens.lists import person_at
from tapgate_tools.web.visit import Screen, Visit, redirect

_PEOPLE_SHOWN = 8
_LOOKS = 3  # a card that lies still is missed now and then

screen = Screen()


@contextmanager
def _at_reader(visit: Visit) -> Iterator[tuple[DeskReader, Card | None]]:
    """The reader is open only for this long, so that a command can use it too."""
    if visit.state.open_reader is None:
        raise ToolError("The hub has no desk reader; start `tapgate serve` with --reader.")
    with visit.state.at_reader, visit.state.open_reader() as reader:
        yield reader, next(filter(None, (reader.poll() for _ in range(_LOOKS))), None)


@contextmanager
def _shown_card(visit: Visit) -> Iterator[tuple[DeskReader, Card]]:
    with _at_reader(visit) as (reader, card):
        if card is None or card.uid.hex().upper() != visit.field("uid"):
            raise ToolError("The card that was shown is no longer on the reader, so nothing was done.")
        yield reader, card


@screen.get("/desk", DESK)
def show(visit: Visit) -> Response:
    site, text = visit.site, visit.field("q")
    holder = visit.field("holder")
    card = whose = holder_of_card = trouble = None
    try:
        with _at_reader(visit) as (reader, card):
            whose = owner.of_card(site, reader, card) if card else None
    except EXPECTED as error:
        card, trouble = None, sentence_for(error)
    if card and whose and whose.person and (records := site.cards.with_uid(card.uid)):
        holder_of_card = (site.cards.in_use(card.uid) or records[-1]).holder
    found = search.holders(site.db, text)[:_PEOPLE_SHOWN] if text.strip() else []
    return visit.page(
        "desk",
        trouble=trouble,
        card=card,
        whose=whose,
        has_old_cards=any(old.state == REPLACED and old.issue for old in site.cards.of(holder_of_card or 0)),
        has_keypad=any("keypad" in door.settings for door in site.config.doors.values()),
        holder_of_card=holder_of_card,
        person=person_at(site, holder) if holder else None,
        search=text,
        people=[site.people.by_holder(number) for number in found],
        wallet=visit.state.demo.wallet(site) if visit.state.demo else None,
    )


@screen.post("/desk/enrol", DESK, back="/desk?holder={holder}")
def give_card(visit: Visit) -> Response:
    person = person_at(visit.site, visit.field("holder"))
    editing.check_present(visit.site, person)
    if person.revoked and not visit.field("seen_revoked"):
        raise ToolError(f"{person.name} has just been revoked, so nothing was written.")
    replacing, pin = () if visit.field("another") else None, visit.field("pin") or None
    with _shown_card(visit) as (reader, card):
        return visit.done(
            enrol.enrol(visit.site, reader, card, person, replacing=replacing, pin=pin), "/desk"
        )


@screen.post("/desk/courier", DESK, back="/desk")
def use_courier(visit: Visit) -> Response:
    action = courier.write if visit.field("step") == "load" else courier.read
    with _shown_card(visit) as (reader, card):
        return visit.done(action(visit.site, reader, card), "/desk")


@screen.post("/desk/transfer", DESK, back="/desk")
def move_balance(visit: Visit) -> Response:
    with _shown_card(visit) as (reader, card):
        money.transfer(visit.site, reader, card, visit.session.notices.append)
    return redirect("/desk")


@screen.post("/desk/credit", DESK, back="/desk")
def top_up(visit: Visit) -> Response:
    amount = money.parse_amount(visit.field("amount"))
    with _shown_card(visit) as (reader, card):
        money.credit(visit.site, reader, card, amount, visit.session.notices.append)
    return redirect("/desk")
