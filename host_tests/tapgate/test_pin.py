"""Card and PIN at a door and a turnstile, and a keypad that misbehaves."""

import copy
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tapgate.rig import KEYS, enrolled
from host_tests.tapgate.test_turnstile import UID, at_the_desk, purse_of
from tapgate import cardlist, record
from tapgate.credential import Credential
from tapgate.keypad import NO_KEY, Keypad
from tapgate.pin_check import PinCheck
from tapgate_tools.desk import enrol
from tapgate_tools.desk.pin import PinWriter
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.keypad import KEYS as KEY_NAMES
from tapgate_tools.sim.keypad import bits_of
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag

ALWAYS, MORNINGS = [[day, 0, 1440] for day in range(8)], [[day, 0, 720] for day in range(8)]
KEYPAD = {"keypad": "wiegand", "pin": 0, "schedules": [ALWAYS], "wiring": {"d0": 6, "d1": 7}}
every_kind = pytest.mark.parametrize("blank", [ClassicCard, DesfireCard, Tag])


def with_pin(pin="0042", card=None, holder=1, issue=1):
    card = card or ClassicCard(bytes([0x5A, 0x20, holder, 1]))
    reader, found = at_desk(card)
    rights = Credential(holder, issue)
    enrol.write(reader, found, [KEYS], rights, PinWriter(found, KEYS, rights, pin, 0))
    return card


@pytest.fixture
def pin_door(door):
    return lambda device=None, **options: door(device, **KEYPAD | {"release_ms": 200} | options)


def verdicts(rig):
    return [reason or name for name, reason in rig.seen("granted", "denied")]


def enter(rig, card, keys, eight_bit=False):
    """Tap, take the card away and type. Returns the verdicts."""
    before, opened = len(verdicts(rig)), len(rig.openings())
    rig.device.present(card)
    rig.run(200)
    rig.device.present(None)
    rig.type_keys(keys, eight_bit)
    rig.run(700)
    assert len(rig.openings()) - opened == verdicts(rig)[before:].count("granted")
    return verdicts(rig)[before:]


@every_kind
@pytest.mark.parametrize("eight_bit", [False, True])
def test_a_card_opens_with_its_own_pin_only(pin_door, blank, eight_bit):
    rig, card = pin_door(), with_pin(card=blank(UID))
    for keys in ("42#", "042#", "00420#", "0043#"):
        assert enter(rig, card, keys, eight_bit) == ["wrong_pin"]
    assert enter(rig, card, "#99*0042#", eight_bit) == ["granted"]
    assert rig.events[-1].holder == 1


def test_a_ninth_digit_is_not_dropped(pin_door):
    rig, card = pin_door(), with_pin("12345678")
    assert [enter(rig, card, keys) for keys in ("123456789#", "12345678#")] == [["wrong_pin"], ["granted"]]


def test_the_prompt_shows_for_ten_seconds_and_keys_outside_it_do_not_count(pin_door):
    rig, card = pin_door(), with_pin()
    rig.type_keys("00")
    assert enter(rig, card, "42") == []
    greens = set()
    for _ in range(80):
        rig.run(100)
        greens.add(rig.levels["green"])
    assert greens == {0, 1} and verdicts(rig) == []
    rig.run(1000)
    rig.type_keys("*0042#")
    assert verdicts(rig) == ["pin_timeout"]
    rig.type_keys("00")
    assert enter(rig, card, "42#") == ["wrong_pin"]


def test_the_next_card_takes_over_the_prompt_and_not_the_digits(pin_door):
    rig, first, second = pin_door(), with_pin("1111"), with_pin("2222", holder=2)
    assert enter(rig, first, "11") + enter(rig, second, "1111#") == ["pin_timeout", "wrong_pin"]
    assert enter(rig, first, "11") + enter(rig, second, "2222#") == ["pin_timeout", "granted"]
    assert [event.holder for event in rig.events if event.uid] == [1, 2, 1, 2]


@every_kind
def test_a_card_with_no_pin_has_its_own_reason(pin_door, blank):
    listed = ClassicCard(b"\1\2\3\4")
    rig = pin_door(entries=[cardlist.Entry(listed.uid, cardlist.LISTED, Credential(9, 0))])
    assert [rig.tap(card) for card in (enrolled(card=blank(UID)), listed)] == ["no_pin"] * 2


def test_a_check_is_worthless_on_another_card_or_a_later_issue(pin_door):
    rig, card, other = pin_door(), with_pin("1111"), with_pin("2222", holder=2)
    other.blocks[6] = known = card.blocks[6]
    with_pin("3333", card, issue=2).blocks[6] = known
    assert enter(rig, other, "1111#") + enter(rig, card, "1111#") == ["no_pin"] * 2


@given(st.text("0123456789", min_size=4, max_size=8), st.integers(1, 255), st.integers(0, 127))
def test_a_check_holds_its_pins_mac_and_shows_any_changed_bit(pin, issue, bit):
    check = PinCheck(KEYS.door.signer("classic"), UID, 7)
    stored = check.seal(mac := check.mac_of(pin.encode()), issue)
    assert check.unseal(stored) == (mac, issue) and mac not in stored
    assert check.unseal((int.from_bytes(stored) ^ 1 << bit).to_bytes(16)) is None


def test_five_wrong_pins_pause_that_card_through_a_reset_and_not_the_door(pin_door):
    rig, card, other = pin_door(), with_pin(), with_pin(holder=2)
    for tries in (3, 2):
        assert [enter(rig, card, "1#") for _ in range(tries)] == [["wrong_pin"]] * tries
        rig.reset(keep_clock=True)
    assert [enter(rig, card, "0042#") for _ in range(11)] == [["pin_paused"]] * 11
    assert enter(rig, other, "0042#") == ["granted"]
    for keys, expected in (("1#", ["wrong_pin", "pin_paused"]), ("0042#", ["granted", "granted"])):
        rig.now_us += 300_000_000
        rig.run(20)
        assert enter(rig, card, keys) + enter(rig, card, "0042#") == expected
    assert [enter(rig, card, keys) for keys in ["1#"] * 4 + ["0042#"]][-1] == ["granted"]


def test_a_pin_is_asked_for_in_its_hours_and_when_the_time_is_unknown(pin_door):
    rig, card = pin_door(schedules=[MORNINGS]), with_pin()
    assert enter(rig, card, "") == ["granted"]
    rig.reset()
    assert enter(rig, card, "") == []


@pytest.mark.parametrize("change", ["lockdown", "revoked"])
def test_what_the_door_learns_during_the_prompt_counts(pin_door, change):
    rig, card = pin_door(), with_pin()
    enter(rig, card, "00")
    if change == "lockdown":
        rig.controller.rules.configure(rig.settings | {"lockdown": True})
    else:
        block = cardlist.pack([cardlist.Entry(card.uid, cardlist.REVOKED, Credential(1, 1))])
        rig.controller.tap.cards.change(block[cardlist.ENTRIES_AT :])
    rig.type_keys("42#")
    assert (verdicts(rig), rig.openings()) == ([change], [])


def test_the_exit_needs_no_pin_and_works_during_a_prompt(pin_door):
    outside, inside = SimModule(address=1), SimModule(address=2)
    rig, card = pin_door(Bus([outside, inside]), readers=[1, 2]), with_pin()
    assert [rig.tap(card, outside), rig.tap(enrolled(2), inside, 500)] == [None, "open"]
    rig.press()
    assert len(rig.openings()) == 2
    rig.run(300)
    rig.type_keys("0042#")
    assert len(rig.openings()) == 3


@pytest.mark.parametrize("blank", [ClassicCard, DesfireCard])
@pytest.mark.parametrize("stays", [False, True])
def test_a_turnstile_takes_one_fare_for_the_right_pin_and_none_for_a_wrong_one(pin_door, blank, stays):
    rig, card = pin_door(kind="turnstile", fare=150), with_pin(card=blank(UID))
    at_the_desk(card, record.CREDITED, 400)
    assert (enter(rig, card, "1#"), purse_of(card).balance) == (["wrong_pin"], 400)
    rig.device.present(card)
    rig.run(200)
    rig.device.present(card if stays else None)
    rig.type_keys("0042#")
    rig.run(1000)
    assert len(rig.openings()) == stays
    rig.device.present(card)
    rig.run(2000)
    rig.device.present(None)
    rig.run(700)
    assert enter(rig, card, "") == []
    assert (verdicts(rig), purse_of(card).balance) == (["wrong_pin", "granted"], 250)


def test_an_accepted_pin_waits_only_for_its_own_card_and_only_a_while(pin_door):
    rig, card = pin_door(kind="turnstile", fare=1), with_pin()
    at_the_desk(card, record.CREDITED, 400)
    stranger = copy.deepcopy(card)
    with_pin("9999", stranger, holder=2)
    assert enter(rig, card, "0042#") + enter(rig, stranger, "") == []
    assert enter(rig, card, "0042#") == []
    rig.run(10_000)
    assert enter(rig, card, "") == [] and rig.openings() == []


@pytest.mark.parametrize(("options", "stays"), [({}, False), ({"passback": "soft"}, True)])
def test_a_turnstile_with_no_fare_takes_an_ntag_with_its_pin(pin_door, options, stays):
    rig, tag = pin_door(kind="turnstile", **options), with_pin(card=Tag(UID))
    rig.device.present(tag)
    rig.run(200)
    rig.device.present(tag if stays else None)
    rig.type_keys("0042#")
    rig.run(200)
    assert verdicts(rig) == ["granted"]


def test_noise_cut_bursts_and_card_numbers_are_passed_over(pin_door):
    rig, card = pin_door(), with_pin()
    enter(rig, card, "00")
    card_number = [0] + bits_of("4") + bits_of("2") + bits_of("#") + [1] * 13
    for burst in ([1], [0, 1], bits_of("7")[:3], bits_of("7", True)[:7], [1] * 4, [0] * 8, card_number):
        rig.send_bits(burst)
        rig.run(50)
    rig.type_keys("42#")
    assert verdicts(rig) == ["granted"]


@pytest.mark.parametrize("gap_ms", [0, 30])
def test_a_keypad_that_never_stops_opens_nothing_and_holds_nothing_up(pin_door, gap_ms):
    rig, card, chance = pin_door(), with_pin(), random.Random(1)
    enter(rig, card, "")
    for _ in range(150):
        rig.send_bits(bits_of(chance.choice("135")), 200)
        rig.run(gap_ms or 1)
    assert not any(rig.handlers.values()) and rig.openings() == []
    rig.press()
    assert len(rig.openings()) == 1
    rig.run(300)
    assert enter(rig, card, "0042#")[-1] == "granted"


class Lines:
    """A Pin class whose instances keep their handlers here."""

    IN = PULL_UP = IRQ_FALLING = now_ms = 0

    def __init__(self):
        self.handlers = {}

    def __call__(self, number, *_):
        def irq(handler, trigger=0, hard=False):
            self.handlers[number] = handler

        return type("Line", (), {"irq": staticmethod(irq)})


bursts = st.one_of(
    st.tuples(st.sampled_from(KEY_NAMES), st.booleans()).map(lambda key: (key[0], bits_of(*key))),
    st.lists(st.integers(0, 1), min_size=1, max_size=37)
    .filter(lambda bits: len(bits) not in (4, 8))
    .map(lambda bits: ("", bits)),
)


@given(st.lists(bursts, max_size=10), st.integers(0, 20), st.integers(0, 2**30 - 1), st.randoms())
def test_exactly_the_whole_keys_come_out_whenever_the_loop_looks(sent, gap_ms, start_ms, chance):
    lines, keys = Lines(), []
    lines.now_ms = start_ms
    keypad = Keypad(lines, 0, 1, lambda: lines.now_ms % 2**30)
    keypad.listen()
    for _, bits in sent:
        lines.now_ms += 26
        for bit in bits:
            lines.now_ms += gap_ms
            if chance.random() < 0.3:
                keys += iter(keypad.read, NO_KEY)
            lines.handlers[bit](None)
    lines.now_ms += 26
    keys += iter(keypad.read, NO_KEY)
    assert "".join(KEY_NAMES[key] for key in keys) == "".join(key for key, _ in sent)
