"""Fares, passages and anti-passback; and every way that a paid passage can be cut short."""

import copy
from itertools import count

import pytest

from host_tests.tapgate.rig import KEYS, enrolled, radio_errors
from tapgate import cardlist, record
from tapgate.credential import Credential
from tapgate_tools.desk.purse import history, open_purse
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag

UID = bytes.fromhex("04A1B2C3D4E580")
CONTACT = {"contact": 13, "contact_level": 0, "fire": 18}
both_kinds = pytest.mark.parametrize("blank", [ClassicCard, DesfireCard])


def purse_of(card):
    return open_purse(*at_desk(card), [KEYS])


def at_the_desk(card, kind, amount=0):
    purse_of(card).append(record.Record(kind, record.DESK, 0, amount, 0))


def with_money(blank=ClassicCard, amount=400, records=1, **rights):
    card = enrolled(card=blank(UID), **rights)
    for index in range(records):
        at_the_desk(card, record.CREDITED, 0 if index else amount)
    return card


@pytest.fixture
def gate(door):
    return lambda device=None, **options: door(device, **{"kind": "turnstile", "fare": 150, **options})


@pytest.fixture
def two_ways(gate):
    def make(**options):
        modules = [SimModule(address=1), SimModule(address=2)]
        rig = gate(Bus(modules), readers=[1, 2], **options)
        return rig, lambda card: rig.tap(card, modules[0]), lambda card: rig.tap(card, modules[1])

    return make


@both_kinds
@pytest.mark.parametrize("module", [{}, {"auto_uid": True}], ids=str)
def test_400_pays_two_fares_of_150(gate, blank, module):
    rig, card = gate(SimModule(**module)), with_money(blank)
    assert [rig.tap(card) for _ in range(3)] == ["open", "open", "low_balance"]
    assert [(event.amount, event.balance) for event in rig.events if event.uid] == [
        (150, 250),
        (150, 100),
        (0, 100),
    ]
    assert purse_of(card).balance == 100


@both_kinds
def test_the_card_keeps_at_least_ten_records(gate, blank):
    rig, card = gate(fare=10, number=7), with_money(blank)
    for _ in range(14):
        assert rig.tap(card) == "open"
    kept = history(purse_of(card))[-10:]
    assert [(each.kind, each.gate, each.amount, each.balance) for each in kept] == [
        (record.ENTERED, 7, 10, balance) for balance in range(350, 250, -10)
    ]


def test_the_lowest_fare_of_a_holders_groups_applies(gate):
    rig = gate(fares=[[1, 100], [2, 0], [4, 200]])
    for groups, left in ((0, 250), (1, 300), (3, 400), (4, 200)):
        card = with_money(groups=groups)
        assert (rig.tap(card), purse_of(card).balance) == ("open", left)


@pytest.mark.parametrize(("options", "verdict"), [({}, "no_purse"), ({"fare": 0}, "open")])
def test_cards_without_a_purse(gate, options, verdict):
    listed, sectorless = ClassicCard(b"\x01\x02\x03\x04"), enrolled()
    sectorless.blocks[8:] = listed.blocks[8:]
    rig = gate(entries=[cardlist.Entry(listed.uid, cardlist.LISTED, Credential(9, 0))], **options)
    assert [rig.tap(card) for card in (listed, sectorless, enrolled(card=Tag(UID)))] == [verdict] * 3


def test_a_held_card_pays_once(gate):
    rig, card = gate(), with_money()
    rig.device.present(card)
    rig.run(8000)
    rig.device.present(None)
    assert purse_of(card).balance == 250


@both_kinds
def test_a_card_held_for_a_minute_with_missed_polls_pays_once(gate, blank):
    rig, card = gate(), with_money(blank)
    for _ in range(30):
        rig.device.present(card)
        rig.run(1700)
        rig.device.present(None)
        rig.run(300)
    assert (rig.seen("granted", "denied"), purse_of(card).balance) == ([("granted", None)], 250)


@pytest.mark.parametrize(("pulse_ms", "shortest", "longest"), [(100, 100, 120), (0, 1000, 1100)])
def test_a_pulse_keeps_its_length_and_a_level_ends_with_the_passage(gate, pulse_ms, shortest, longest):
    rig = gate(wiring=CONTACT, pulse_ms=pulse_ms)
    rig.tap(with_money(), rest_ms=800)
    rig.press("contact")
    _, (opened, _), (locked, _) = [(ms, level) for ms, name, level in rig.edges if name == "lock"]
    assert shortest <= locked - opened <= longest
    assert not rig.levels["alarm"]
    rig.press("contact")
    assert rig.levels["alarm"] and rig.seen("passed", "forced") == [("passed", None), ("forced", None)]


def test_the_next_card_waits_for_the_passage(gate):
    rig = gate(wiring=CONTACT, fare=0)
    assert [rig.tap(enrolled(1)), rig.tap(enrolled(2))] == ["open", None]
    rig.press("contact")
    assert rig.tap(enrolled(2)) == "open"


@both_kinds
@pytest.mark.parametrize("meanwhile", ["nothing", "reset", "top-up", "forgive"])
def test_a_fare_that_was_not_walked_through_is_honoured_once(gate, blank, meanwhile):
    rig, card = gate(wiring=CONTACT, passback="hard"), with_money(blank)
    rig.tap(card, rest_ms=5000)
    assert rig.seen("not_passed")
    if meanwhile == "reset":
        rig.reset()
    elif meanwhile != "nothing":
        at_the_desk(card, record.CREDITED if meanwhile == "top-up" else record.FORGIVEN)
    assert (rig.tap(card), rig.seen("granted")[-1][1], purse_of(card).balance) == (
        "open",
        "already_paid",
        250,
    )
    rig.press("contact")
    rig.reset()
    at_the_desk(card, record.FORGIVEN)
    assert (rig.tap(card), purse_of(card).balance) == ("open", 100)


class PowerCut(BaseException):
    pass


def cut_short(rig, card, how, operation):
    """Tap with one fault at the Nth card operation. False if the tap was over before it came."""
    module = rig.device
    last = module.operations + operation
    if how == "lost reply":
        module.lose_reply(operation)
    else:
        module.pull_card(operation, how.removeprefix("power cut "))
    if how.startswith("power cut"):
        feed = module.feed

        def until_the_cut(byte, baud=None):
            reply = feed(byte, baud)
            if module.operations >= last:
                del module.feed
                raise PowerCut
            return reply

        module.feed = until_the_cut
    module.present(card)
    try:
        rig.controller.step()
    except PowerCut:
        rig.reset()
    module.present(None)
    return module.operations >= last


@pytest.mark.parametrize(("blank", "records"), [(ClassicCard, 1), (ClassicCard, 12), (DesfireCard, 1)])
@pytest.mark.parametrize(
    "how", ["before", "during", "after", "lost reply", "power cut during", "power cut after"]
)
def test_after_any_cut_and_the_next_tap_exactly_one_fare_is_paid(gate, blank, records, how):
    original = with_money(blank, records=records)
    for operation in count(1):
        rig, card = gate(), copy.deepcopy(original) if blank is ClassicCard else with_money(blank)
        if not cut_short(rig, card, how, operation):
            break
        rig.run(700)
        assert rig.openings() == [] and purse_of(card).balance in (400, 250)
        assert (rig.tap(card), purse_of(card).balance) == ("open", 250), operation
        assert (rig.tap(card), purse_of(card).balance) == ("open", 100), operation
        assert [each.amount for each in history(purse_of(card)) if each.kind == record.ENTERED] == [150, 150]
    assert operation > 10


def test_a_cut_during_the_repair_of_a_cut_changes_nothing(gate):
    original, rig = with_money(), gate()
    for first in range(8, 18):
        for second in range(8, 20):
            card = copy.deepcopy(original)
            before = len(rig.openings())
            for operation in (first, second):
                if len(rig.openings()) == before:
                    cut_short(rig, card, "during", operation)
            rig.device.pull_card(0)
            if len(rig.openings()) == before:
                rig.device.present(card)
                rig.controller.step()
                rig.device.present(None)
            assert (len(rig.openings()) - before, purse_of(card).balance) == (1, 250), (first, second)
            rig.run(700)


def test_the_gates_key_cannot_add_money():
    card = with_money()
    reader, _ = at_desk(card)
    for block in (8, 9, 10):
        assert reader.authenticate(block, KEYS.door.classic_key_a)
        with pytest.raises(Exception, match="refused"):
            reader.write_block(block, card.blocks[8])


@both_kinds
def test_hard_passback_holds_between_gates_and_never_bars_the_exit(two_ways, blank):
    _, enter, leave = two_ways(passback="hard", fare=10)
    _, enter_elsewhere, _ = two_ways(passback="hard", fare=10, number=2)
    card = with_money(blank)
    assert [enter(card), enter_elsewhere(card)] == ["open", "passback"]
    assert [leave(card), leave(card), enter_elsewhere(card), enter(card)] == [
        "open",
        "open",
        "open",
        "passback",
    ]
    at_the_desk(card, record.FORGIVEN)
    assert (enter(card), purse_of(card).balance) == ("open", 370)


def unwritable(holder):
    card = enrolled(holder)
    at_the_desk(card, record.CREDITED, 400)
    card.blocks[15] = card.blocks[15][:6] + bytes.fromhex("787788") + card.blocks[15][9:]  # key A only reads
    return card


def test_a_history_that_cannot_be_written_does_not_bar_the_exit(two_ways):
    rig, _, _ = two_ways()
    cards = [unwritable(2), unwritable(3)]
    for module, card in zip(rig.device.modules, cards, strict=True):
        module.present(card)
    rig.run(2000)
    assert (len(rig.openings()), len(rig.openings("exit_lock"))) == (0, 1)
    assert [purse_of(card).balance for card in cards] == [400, 400]


def test_a_few_radio_errors_on_the_way_out_do_not_lose_the_record(two_ways):
    rig, enter, leave = two_ways(passback="hard")
    card, inside = with_money(), rig.device.modules[1]
    assert enter(card) == "open"
    radio_errors(inside, *(inside.operations + 4 * tries for tries in (1, 2, 3)))
    assert [leave(card), enter(card)] == ["open", "open"]


def test_a_card_that_keeps_failing_costs_neither_flash_nor_anothers_fare(gate):
    rig, card = gate(wiring=CONTACT), with_money()
    rig.tap(card, rest_ms=5000)
    write, paths = rig.storage.write, []
    rig.storage.write = lambda path, *rest: paths.append(path) or write(path, *rest)
    rig.device.present(unwritable(2))
    rig.run(6000)
    assert paths.count("state/tickets") == 1
    assert (rig.tap(card), purse_of(card).balance) == ("open", 250)


@both_kinds
def test_the_switches_are_read_throughout_a_long_tap(gate, blank):
    rig, reads = gate(), []
    step = rig.controller.hardware.button.step
    rig.controller.hardware.button.step = lambda ms: reads.append(ms) or step(ms)
    assert rig.tap(with_money(blank)) == "open"
    assert max(reads) <= 20


def test_soft_passback_only_notes_it(two_ways):
    rig, enter, _ = two_ways(passback="soft")
    card = with_money()
    assert [enter(card), enter(card)] == ["open", "open"]
    assert [event.holder for event in rig.events if event.name == "passback"] == [1]


@pytest.mark.parametrize("lifted_by", ["time", "the site", "fire"])
def test_passback_is_lifted(two_ways, lifted_by):
    rig, enter, _ = two_ways(passback="timed" if lifted_by == "time" else "hard", wiring={"fire": 18})
    card = with_money()
    assert [enter(card), enter(card)] == ["open", "passback"]
    if lifted_by == "time":
        rig.now_us += 600_000_000
    elif lifted_by == "the site":
        rig.sync(forgiven=rig.controller.clock.minute + 1)
    else:
        rig.press("fire")
    assert enter(card) == "open"


def test_fire_releases_both_ways_and_takes_no_fare(gate):
    rig, card = gate(wiring=CONTACT), with_money()
    rig.switch("fire", True)
    rig.run(100)
    rig.device.present(card)
    rig.run(300)
    rig.device.present(None)
    rig.press("contact")
    rig.press("contact")
    assert rig.released() and rig.released("exit_lock") and not rig.levels["alarm"]
    rig.switch("fire", False)
    rig.run(100)
    assert not rig.released() and purse_of(card).balance == 400
