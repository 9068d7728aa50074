"""What real modules, supplies, wallets and phones do to a door."""

import random
import struct
from binascii import crc32
from datetime import timedelta

import pytest

from host_tests.tapgate.rig import NOON, enrolled
from host_tests.tapgate.test_reader_faults import ms_to_open
from host_tests.tapgate.test_tap import MODULES
from host_tests.tapgate.test_turnstile import CONTACT, UID, purse_of, with_money
from tapgate import cardlist
from tapgate.cashier import Tickets
from tapgate.credential import Credential
from tapgate.edge import pulled_up
from tapgate.storage import Storage
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.iso import IsoCard, Phone
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag

TURNSTILE = {"kind": "turnstile", "fare": 150}
BYTE_US = 87
every_kind = pytest.mark.parametrize("blank", [ClassicCard, DesfireCard, Tag])


def module_with(options=(), asks_once=False, **traits):
    module = SimModule(**dict(options))
    module.field.asks_once = asks_once
    vars(module).update(traits)
    return module


def show(rig, *cards, ms=1500):
    """The verdicts on cards that stay for a while and are then taken away."""
    before = len(rig.seen("granted", "denied"))
    rig.device.present(*cards)
    rig.run(ms)
    rig.device.present(None)
    rig.run(800)
    return [reason or name for name, reason in rig.seen("granted", "denied")[before:]]


def commands(rig):
    return [command for command, _ in rig.device.log]


@pytest.mark.parametrize("module", [{}, {"auto_uid": True}], ids=str)
def test_a_desfire_gets_in_whichever_reply_is_lost(door, module):
    rig, card = door(SimModule(**module), release_ms=100), enrolled(card=DesfireCard(UID))
    for operation in range(1, 11):
        rig.device.lose_reply(operation)
        assert show(rig, card) == ["granted"], operation


def test_a_field_that_is_off_too_briefly_leaves_a_desfire_deaf(door):
    rig = door()
    station = rig.controller.stations[0]
    rig.device.present(DesfireCard(UID))
    station.call(0x53, b"\x52")
    station.call(0x05, b"\0")
    station.call(0x05, b"\1")
    station.link.pause()
    assert station.select() > 0
    station.cycle_field()
    assert station.select() == 0


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_a_module_that_answers_100_ms_late_is_found_and_found_again(door, module):
    rig, card = door(module_with(module, late_us=100_000), **TURNSTILE), with_money()
    rig.run(2000)
    assert (show(rig, card, ms=6000), purse_of(card).balance) == (["granted"], 250)
    assert rig.seen("fault") == []
    rig.device.unplugged = True
    rig.run(1000)
    rig.device.restart()
    rig.device.unplugged = False
    assert show(rig, card, ms=14_000) == ["granted"]


def test_a_late_module_still_refuses_an_unreadable_card_aloud(door):
    rig, card = door(module_with(late_us=100_000), **TURNSTILE), with_money()
    card.blocks[15] = card.blocks[15][:6] + bytes.fromhex("787788") + card.blocks[15][9:]  # key A only reads
    rig.run(2000)
    assert show(rig, card, ms=30_000) == ["unreadable"]


@every_kind
@pytest.mark.parametrize("baud", [19200, 115200])
def test_a_module_that_holds_the_line_after_its_reply_loses_no_request(door, blank, baud):
    rig = door(module_with({"baud": baud}, holds_line_us=BYTE_US))
    rig.run(1000)
    assert ms_to_open(rig, rig.device, enrolled(card=blank(UID))) < 100
    assert rig.controller.stations[0].has_key4 and rig.seen("fault") == []


def test_a_quick_module_gets_no_pause_even_if_a_reply_is_lost_while_it_is_tried(door):
    class Unlucky(SimModule):
        def feed(self, byte, baud=None):
            reply = super().feed(byte, baud)
            return None if len(self.log) == self.lost else reply

    for lost in range(1, 12):
        module = Unlucky()
        module.lost = lost
        rig = door(module)
        assert rig.controller.stations[0].ready and not rig.controller.hardware.link.spaced


def test_one_module_that_holds_the_line_is_waited_for_by_both(door):
    modules = [module_with({"address": 1}, holds_line_us=BYTE_US), SimModule(address=2)]
    rig = door(Bus(modules), readers=[1, 2])
    rig.run(1000)
    assert [rig.tap(enrolled(), module) for module in modules] == ["open", "open"]


@pytest.mark.parametrize("options", [{}, TURNSTILE], ids=["door", "turnstile"])
def test_only_a_member_after_a_restart_makes_the_door_load_keys(door, options):
    rig = door(SimModule(baud=115200), **options)
    loads = rig.device.key_loads
    for stranger in (ClassicCard(UID), DesfireCard(UID), Tag(UID), Phone()):
        assert rig.tap(stranger) in ("unknown_card", "random_uid")
    rig.controller.stations[0].configure(rig.controller.tap.keyring[0].classic_key_a, rig.settings)
    assert rig.device.key_loads == loads
    rig.device.restart()
    assert rig.tap(with_money()) == "open"
    assert rig.device.key_loads == 2 * loads


@pytest.mark.parametrize(
    ("module", "three_blocks", "select"),
    [
        ({"options": {"key4": False}}, True, False),
        ({"lacks": {0x22}}, False, False),
        ({"options": {"auto_uid": True}}, False, True),
    ],
)
def test_three_block_reads_and_the_select_do_not_depend_on_key4(door, module, three_blocks, select):
    rig, card = door(module_with(**module), **TURNSTILE), with_money()
    assert show(rig, card) == ["granted"]
    rig.device.log.clear()
    assert (rig.tap(card), purse_of(card).balance) == ("open", 100)
    assert (0x22 in commands(rig), 0x48 in commands(rig)) == (three_blocks, select)


@pytest.mark.parametrize("passback", ["off", "hard"])
@pytest.mark.parametrize(("amount", "verdict", "left"), [(0, "low_balance", 0), (400, "open", 250)])
def test_a_tap_in_free_hours_buys_no_paid_passage(door, passback, amount, verdict, left):
    rig = door(wiring=CONTACT, schedules=[[[0, 0, 1440]]], free=0, passback=passback, **TURNSTILE)
    card = with_money(amount=amount)
    assert rig.tap(card, rest_ms=5500) == "open"
    rig.sync(free=None)
    assert (rig.tap(card), purse_of(card).balance) == (verdict, left)


def test_a_tap_in_free_hours_leaves_an_unused_fare_standing(door):
    rig, card = door(wiring=CONTACT, schedules=[[[0, 0, 1440]]], **TURNSTILE), with_money()
    rig.tap(card, rest_ms=5500)
    rig.sync(free=0)
    rig.tap(card)
    rig.press("contact")
    rig.sync(free=None)
    assert (rig.tap(card), rig.seen("granted")[-1][1], purse_of(card).balance) == (
        "open",
        "already_paid",
        250,
    )


def test_the_fullest_tickets_file_fits_an_esp32s_metadata(door):
    rig = door(wiring=CONTACT, **TURNSTILE | {"fare": 0, "window_ms": 200})
    rig.press("fire")
    for holder in range(60):
        assert rig.tap(enrolled(holder + 1), rest_ms=0) == "open"
    saved = Tickets(rig.storage, "tickets").values
    assert saved == rig.controller.cashier._tickets.values and len(saved) == 58
    assert (rig.folder / "state/tickets").stat().st_size <= 128


def test_tickets_in_the_first_format_are_kept(tmp_path):
    values = {0x10000: 8, 0x10001: 14_000_000, 7: 0, 65535: 0}
    data = b"\1" + bytes(4) + b"".join(struct.pack("<II", *pair) for pair in values.items())
    (tmp_path / "state").mkdir()
    (tmp_path / "state/tickets").write_bytes(data + struct.pack("<I", crc32(data)))
    storage = Storage(str(tmp_path))
    Tickets(storage, "tickets").save()
    assert Tickets(storage, "tickets").values == values


@pytest.mark.parametrize(
    ("esp32", "minutes", "timed"), [(False, 5, True), (False, -5, False), (True, 5, False)]
)
def test_a_doubtful_time_after_a_watchdog_reset_is_no_time_from_then_on(door, esp32, minutes, timed):
    rig = door()
    rig.like_esp32 = esp32
    rig.set_clock(NOON + timedelta(minutes=minutes))
    rig.reset(watchdog=True, keep_clock=True)
    rig.sync()
    assert [event.timed for event in rig.events] == [True, timed, timed, timed]


def test_a_clock_that_was_put_back_while_the_door_was_stopped_is_believed(door):
    rig = door()
    rig.set_clock(NOON - timedelta(hours=1))
    rig.sync()
    assert rig.events[-1].timed and rig.events[-1].time < rig.events[0].time


def test_no_pull_up_is_asked_of_a_pin_that_has_none():
    def pin(*arguments):
        return arguments

    vars(pin).update(IN="in", PULL_UP="up")
    assert [pulled_up(pin, number) for number in (33, 35)] == [(33, "in", "up"), (35, "in")]


@pytest.mark.parametrize("blank", [ClassicCard, DesfireCard])
@pytest.mark.parametrize("asks_once", [False, True])
def test_a_card_that_lies_there_through_a_reset_waits_and_pays_nothing(door, blank, asks_once):
    rig, card = door(module_with(asks_once=asks_once), **TURNSTILE), with_money(blank)
    rig.device.present(card)
    while not rig.released():
        rig.controller.step()
    rig.reset()
    rig.run(5000)
    assert len(rig.openings()) == 1
    rig.device.present(None)
    rig.run(700)
    assert (purse_of(card).balance, rig.tap(card)) == (250, "open")


def test_only_quick_power_cuts_in_a_row_are_a_fault_until_the_supply_has_held(door):
    rig = door()
    for _ in range(3):
        rig.reset()
        rig.now_us += 61_000_000
        rig.run(50)
        rig.sync()
        rig.reset(watchdog=True)
        rig.now_us += 61_000_000
        rig.run(50)
    rig.reset()
    rig.reset()
    assert rig.seen("fault") == []
    rig.reset()
    assert rig.seen("fault") == [("fault", "power")]
    assert rig.tap(enrolled()) == "open"
    rig.now_us += 61_000_000
    rig.run(50)
    rig.reset()
    assert rig.seen("fault", "recovered") == [("fault", "power"), ("recovered", "power")]


@pytest.mark.parametrize(("kind", "lock"), [("door", "lock"), ("turnstile", "exit_lock")])
def test_an_exit_sensor_releases_for_as_long_as_it_sees_someone(door, kind, lock):
    rig = door(kind=kind, wiring=CONTACT | {"exit_sensor": True}, held_ms=5000)
    rig.switch("button", True)
    for _ in range(2):
        rig.run(6000)
        rig.press("contact", ms=6000)
    assert rig.released(lock) and len(rig.openings(lock)) == 1
    rig.switch("button", False)
    rig.run(3200)
    assert not rig.released(lock)
    assert rig.seen("exit", "forced", "held", "fault") == [("exit", None)]


@every_kind
@pytest.mark.parametrize(
    "module",
    [{}, {"asks_once": True}, {"options": {"key4": False}}, {"options": {"auto_uid": True}}],
    ids=str,
)
def test_twenty_of_twenty_taps_open_beside_a_bank_card(door, blank, module):
    rig, chance = door(module_with(**module), release_ms=100), random.Random(1)
    if blank is Tag and rig.device.auto_uid:
        pytest.skip("that module cannot send an NTAG's password")
    for holder in range(1, 21):
        uid = b"\x5a" + chance.randbytes(3) if blank is ClassicCard else b"\x04" + chance.randbytes(6)
        bank = chance.choice([IsoCard(chance.randbytes(4)), IsoCard(b"\x05" + chance.randbytes(6)), Phone()])
        assert show(rig, bank, enrolled(holder, card=blank(uid)), ms=400) == ["granted"], holder


@pytest.mark.parametrize("blank", [ClassicCard, DesfireCard])
@pytest.mark.parametrize("asks_once", [False, True])
def test_a_wallet_pays_once_whichever_card_leaves_last(door, blank, asks_once):
    rig, card = door(module_with(asks_once=asks_once), **TURNSTILE), with_money(blank)
    rig.device.present(IsoCard(b"\xff\xff\xff\xff"), card)
    rig.run(3000)
    assert show(rig, card, ms=300) == [] and rig.seen("granted", "denied") == [("granted", None)]
    assert purse_of(card).balance == 250


@pytest.mark.parametrize("module", [{}, {"asks_once": True}, {"options": {"auto_uid": True}}], ids=str)
def test_a_wallet_of_strangers_is_refused_once(door, module):
    rig = door(module_with(**module))
    assert show(rig, IsoCard(b"\xff\xff\xff\xff"), ClassicCard(UID), ms=3000) == ["unknown_card"]


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_a_phone_is_logged_as_random_and_keeps_nobody_out(door, module):
    rig, phone = door(SimModule(**module)), Phone()
    assert [verdict for _ in range(12) for verdict in show(rig, phone, ms=700)] == ["random_uid"] * 12
    assert rig.tap(enrolled()) == "open"


def test_a_card_whose_fixed_uid_looks_random_still_gets_in(door):
    listed, written = ClassicCard(b"\x08\1\2\3"), enrolled(card=ClassicCard(b"\x08\4\5\6"))
    rig = door(entries=[cardlist.Entry(listed.uid, cardlist.LISTED, Credential(9, 0))])
    assert [rig.tap(listed, rest_ms=0), show(rig, written)] == ["open", ["granted"]]
