"""How long a member's card and a courier must stay at an emulated Pico."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

from bench import sites
from bench.pico import LOCK_PIN
from bench.table import Table
from bench.unix_door import enrol
from bench.watched_pico import WatchedPico
from m102 import kinds
from tapgate import carried
from tapgate.journal_format import Event, pack, segment_name
from tapgate_tools.actions import carrying, courier
from tapgate_tools.board import visit
from tapgate_tools.board.compiler import compile_door
from tapgate_tools.board.follow import events_in
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.site import Site, door_data

_CARD_WORK = (0x4B, 0x4C, 0x54)  # a block read or written, or an APDU
_EVENTS_WAITING = 40
_BLANKS: dict[str, Callable[[int], Any]] = {
    kinds.CLASSIC_1K: lambda number: ClassicCard(bytes((0x5A, 0x21, 0x22, 0x30 + number))),
    kinds.CLASSIC_4K: lambda number: ClassicCard(bytes((0x5A, 0x21, 0x22, 0x30 + number)), kinds.CLASSIC_4K),
    kinds.DESFIRE: lambda number: DesfireCard(bytes((4, 0x21, 0x22, 0x23, 0x24, 0x25, 0x30 + number))),
}


def measure() -> Table:
    rows = [row for kind in (kinds.CLASSIC_1K, kinds.DESFIRE) for row in members(kind)]
    rows += map(a_courier, _BLANKS)
    return Table(("Card", "Case", "To the lock, ms", "Must stay, ms", "With the air, ms"), rows)


def members(kind: str) -> Iterator[list[str]]:
    """Each tap has a card of its own, so that none has to wait until the door has seen it leave."""
    with sites.make(carried.MAX_ENTRIES) as (site, _):
        cards = [enrol(site, f"Member {number}", _BLANKS[kind](number)) for number in range(5)]
        with _door(site) as pico:  # only now, so that it starts with the code for this kind
            yield [kind, "Card and door have the same list", *_stay(pico, cards.pop(), "granted")]
            for case, people in ("one block", slice(1)), ("a full list", slice(None)):
                _revoke(site, people)
                carrying.refresh(site, *at_desk(cards[-1]))
                yield [kind, f"It brings {case}", *_stay(pico, cards.pop(), "granted")]
                yield [kind, f"It takes {case}", *_stay(pico, cards.pop(), "granted")]


def a_courier(kind: str) -> list[str]:
    card = _BLANKS[kind](0)
    with sites.make(1) as (site, _), _door(site) as pico:
        _revoke(site, slice(1))
        courier.write(site, *at_desk(card))
        figures = _stay(pico, card, "courier")
        _, state, events, *_ = courier.read(site, *at_desk(card)).lines[0].replace(":", ",").split(", ")
    if state != "up to date":
        raise RuntimeError(f"after the courier, the door is {state}")
    return [f"{kind} courier", f"One block in, {events} out", *figures]


def _door(site: Site) -> WatchedPico:
    text = site.config_text().replace("[doors.door]", "[doors.door]\nrelease_seconds = 0.1")
    site.rewrite_config(text)
    files = visit.files_for_blank_board(site, door_data.build(site, "door"), compile_door("armv6m"))
    event, records = Event("exit"), b""
    for event.number in range(_EVENTS_WAITING):
        records += pack(event)
    pico = WatchedPico(files | {f"journal/{segment_name(0)}": records})
    pico.boot(sites.CLOCK)
    return pico


def _revoke(site: Site, people: slice) -> None:
    listed = [person for person in site.people.all() if person.name.startswith("Listed")]
    site.people.save_all([replace(person, revoked=True) for person in listed[people]])


def _stay(pico: WatchedPico, card: Any, event: str) -> list[str]:
    """From the poll that finds the card to the end of the last reply that needs it."""
    line, printed, rises = pico.line, len(pico.console.output), len(pico.rises[LOCK_PIN])
    pico.requests.clear()
    line.traffic.clear()
    line.card_found_ns = None
    line.module.present(card)
    pico.wait(
        lambda: {event, "fault"} & {each.name for each in events_in(bytes(pico.console.output[printed:]))}
    )
    line.module.present(None)
    start = line.card_found_ns or 0
    last = max(request.ns for request in pico.requests if request.command in _CARD_WORK)
    *_, end = takewhile(lambda byte: not byte.from_board, (b for b in line.traffic if b.end_ns > last))
    air_ms = sum(request.air_us for request in pico.requests if start <= request.ns <= last) / 1000
    lock = "".join(f"{(rise - start) / 1e6:.2f}" for rise in pico.rises[LOCK_PIN][rises:])
    stay_ms = (end.end_ns - start) / 1e6
    pico.run(0.15)  # for what it has learned to be saved, and the lock to close
    return [lock, f"{stay_ms:,.0f}", f"{stay_ms + air_ms:,.0f}"]
