"""What the demo shows. Each answer is the door's own, and the demo fails if one is wrong."""

from collections.abc import Callable
from copy import deepcopy

from m102 import kinds
from tapgate.layout import CREDENTIAL_BLOCK
from tapgate_tools.actions import courier
from tapgate_tools.actions.enrol import enrol
from tapgate_tools.actions.people import revoke
from tapgate_tools.demo.doors import DemoDoor
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.site import Site, config, money
from tapgate_tools.site.people import Person
from tapgate_tools.text import plain

_COURIER_MS = 3000


def tell(site: Site, make_door: Callable[[str], DemoDoor]) -> None:
    ada, cleo = ClassicCard(bytes.fromhex("4A7C1E02")), DesfireCard(bytes.fromhex("04531A6A2F6B80"))
    main = _at_the_door(site, make_door, ada, cleo)
    _at_the_turnstile(site, make_door, ada, cleo)
    _without_a_cable(site, make_door, main, ada)


def _at_the_door(site: Site, make_door: Callable[[str], DemoDoor], ada: ClassicCard, cleo: Card) -> DemoDoor:
    bob = ClassicCard(bytes.fromhex("93D2106B"))
    _enrol(site, "Ada", ada)
    _enrol(site, "Bob", bob)
    _enrol(site, "Cleo", cleo)
    door = make_door("main")
    step("tapgate flash main")
    door.visit(with_firmware=True)

    altered, copied = deepcopy(ada), ClassicCard(bytes.fromhex("C0FFEE01"))
    block = bytearray(ada.blocks[CREDENTIAL_BLOCK])
    block[5] ^= 1  # one more group
    altered.blocks[CREDENTIAL_BLOCK] = bytes(block)
    copied.blocks[1:] = ada.blocks[1:]
    _show(door, "Ada's card", ada, None)
    _show(door, "Bob's card", bob, None)
    _show(door, "Cleo's DESFire card", cleo, None)
    _show(door, "A blank card", ClassicCard(bytes.fromhex("0B1A2C3D")), "unknown_card")
    _show(door, "Ada's card, altered by one bit", altered, "bad_signature")
    _show(door, "Ada's data on another card", copied, "bad_signature")

    step("tapgate revoke Bob")
    revoke(site, site.people.get("Bob"))
    step("tapgate sync main")
    door.visit(with_firmware=False)
    if door.has_restarted():
        raise ToolError("The door restarted for a sync, which is a fault in tapgate; please report it.")
    say("    The revocation arrived while the door ran.")
    _show(door, "Bob's card", bob, "revoked")
    step("tapgate sync main")
    door.visit(with_firmware=False)
    return door


def _at_the_turnstile(site: Site, make_door: Callable[[str], DemoDoor], ada: Card, cleo: Card) -> None:
    step("tapgate door add gate --kind turnstile --fare 150")
    site.rewrite_config(config.with_door(site.config_text(), "gate", {"kind": "turnstile", "fare": 150}))
    for card, amount in (ada, 400), (cleo, 200):
        step(f"tapgate card credit {amount}")
        receipt = money.credit(site, *at_desk(card), amount)
        say(f"    {receipt.person.name} has {receipt.balance}")
    gate = make_door("gate")
    step("tapgate flash gate")
    gate.visit(with_firmware=True)
    for refusal in None, None, "low_balance":
        _show(gate, "Ada's card", ada, refusal)
    _show(gate, "Cleo's DESFire card", cleo, None)
    step("tapgate sync gate")
    gate.visit(with_firmware=False)


def _without_a_cable(site: Site, make_door: Callable[[str], DemoDoor], main: DemoDoor, ada: Card) -> None:
    dan, spare = (
        ClassicCard(bytes.fromhex("6E41B907")),
        ClassicCard(bytes.fromhex("27F0558C"), kinds.CLASSIC_4K),
    )
    _enrol(site, "Dan", dan)
    step("tapgate door add store")
    site.rewrite_config(config.with_door(site.config_text(), "store", {}))
    store = make_door("store")
    step("tapgate flash store")
    store.visit(with_firmware=True)
    step("tapgate revoke Dan")
    revoke(site, site.people.get("Dan"))
    step("tapgate courier write")
    courier.write(site, *at_desk(spare))
    released, visit = main.tap(spare, _COURIER_MS)
    if released or (visit.name, visit.reason) != ("courier", None):
        raise ToolError("The door did not take the courier, which is a fault in tapgate; please report it.")
    say("    A courier card tells main. Nobody tells store.")
    _show(store, "Dan's card at store", dan, None)
    _show(main, "Ada's card at main", ada, None)
    _show(store, "Ada's card at store", ada, None)
    say("    Her card took the block from one door to the other.")
    _show(store, "Dan's card at store", dan, "revoked")
    step("tapgate courier read")
    for line in courier.read(site, *at_desk(spare)).lines:
        say(f"    {line}")
    for door in main, store:
        step(f"tapgate sync {door.name}")
        door.visit(with_firmware=False)


def say(text: str) -> None:
    print(plain(text), flush=True)


def step(command: str) -> None:
    say(f"$ {command}")


def _enrol(site: Site, name: str, card: Card) -> None:
    step(f"tapgate enrol {name}")
    enrol(site, *at_desk(card), Person(name))


def _show(door: DemoDoor, label: str, card: Card, refusal: str | None) -> None:
    released, event = door.tap(card)
    answer = f"{event.name} ({event.reason})" if event.reason else event.name
    if event.balance is not None:
        answer += f", balance {event.balance}"
    say(f"    {label + ':':<32} {answer}, lock {'released' if released else 'stays shut'}")
    if released != (refusal is None) or event.reason != refusal:
        raise ToolError("The door gave the wrong answer, which is a fault in tapgate; please report it.")
