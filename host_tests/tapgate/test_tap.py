"""Cards at a door, through the wire protocol."""

import pytest

from host_tests.tapgate.rig import KEYS, TODAY, enrolled
from m102 import kinds
from tapgate import cardlist
from tapgate.cardlist import Entry
from tapgate.credential import NEVER, Credential
from tapgate_tools.desk.keys import SiteKeys
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.module import SimModule

NEW_KEYS = SiteKeys(2, bytes(range(50, 66)), bytes(range(70, 86)))
MODULES = {
    "M102 at 19200": {"address": 0xFFFF},
    "M102 at 115200": {"baud": 115200},
    "no key4": {"key4": False},
    "two-byte lengths": {"wide": True},
    "auto-UID sibling": {"auto_uid": True},
}


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_only_an_enrolled_card_opens_on_every_module(door, module):
    rig = door(SimModule(**module))
    assert rig.tap(enrolled()) == "open"
    assert rig.tap(enrolled(2, card=ClassicCard(bytes.fromhex("04021003AA5510"), kinds.CLASSIC_4K))) == "open"
    assert rig.tap(enrolled(3, card=ClassicCard(bytes.fromhex("04021003AA5511")))) == "open"
    assert rig.tap(ClassicCard(b"\x01\x02\x03\x10")) == "unknown_card"
    assert rig.seen("fault") == []


def test_a_tap_is_the_key4_flow_and_keeps_the_key_off_the_wire(door):
    rig = door()
    card = enrolled()
    rig.device.log.clear()
    rig.device.present(card)
    rig.controller.step()
    assert rig.released()
    assert list(rig.device.log) == [(0x46, b"\x52"), (0x47, b"\x04"), (0x84, b"\x60\x01"), (0x4B, b"\x04")]


def test_no_changed_bit_of_a_credential_opens(door):
    rig = door()
    card = enrolled(first_day=TODAY)
    for bit in range(256):
        block = 4 + bit // 128
        good = card.blocks[block]
        card.blocks[block] = (int.from_bytes(good, "big") ^ 1 << bit % 128).to_bytes(16, "big")
        rig.reset(keep_clock=True)  # forgets the card, and the count of refusals
        rig.device.present(card)
        rig.run(100)
        assert (rig.events[-1].name, rig.events[-1].reason) == ("denied", "bad_signature")
        card.blocks[block] = good
        rig.device.present(None)
    assert rig.openings() == []
    rig.reset(keep_clock=True)
    assert rig.tap(card) == "open"


def test_a_copy_under_another_uid_is_refused(door):
    copy = ClassicCard(b"\x01\x23\x45\x67")
    copy.blocks[1:] = enrolled().blocks[1:]
    assert door().tap(copy) == "bad_signature"


def test_another_sites_card_is_a_stranger(door):
    assert door().tap(enrolled(keys=NEW_KEYS)) == "unknown_card"


@pytest.mark.parametrize(
    ("rights", "verdict"),
    [
        ({"groups": 1, "last_day": TODAY}, "open"),
        ({"groups": 1, "last_day": TODAY - 1}, "expired"),
        ({"groups": 1, "first_day": TODAY}, "open"),
        ({"groups": 1, "first_day": TODAY + 1}, "not_yet_valid"),
        ({"groups": 2}, "wrong_group"),
        ({"groups": 4}, "outside_hours"),
        ({"groups": 1 << 28}, "open"),
    ],
)
def test_groups_and_dates(door, rights, verdict):
    rig = door(rules=[[1 | 1 << 28, None], [4, 0]], schedules=[[[0, 0, 720]]])
    assert rig.tap(enrolled(**rights)) == verdict


def test_the_list_blocks_and_changes_cards(door):
    revoked, replaced, extended, reissued = enrolled(1), enrolled(2), enrolled(3, last_day=1), enrolled(4, 2)
    rig = door(
        entries=[
            Entry(revoked.uid, cardlist.REVOKED, Credential(1, 1)),
            Entry(replaced.uid, cardlist.REPLACED, Credential(2, 1)),
            Entry(extended.uid, cardlist.CURRENT, Credential(3, 1)),
            Entry(reissued.uid, cardlist.REVOKED, Credential(4, 1)),
            Entry(reissued.uid, cardlist.REVOKED, Credential(9, 5)),
        ]
    )
    assert [rig.tap(card) for card in (revoked, replaced, extended, reissued)] == [
        "revoked",
        "replaced",
        "open",
        "open",
    ]
    assert [event.holder for event in rig.events if event.uid] == [1, 2, 3, 4]


def test_listed_uids_keep_every_byte(door):
    uids = [bytes.fromhex(text) for text in ("000A01B0", "01234567")]
    rig = door(entries=[Entry(uid, cardlist.LISTED, Credential(7, 0)) for uid in uids])
    assert [rig.tap(ClassicCard(uid)) for uid in uids] == ["open", "open"]
    assert [(event.uid, event.reason) for event in rig.events if event.uid] == [
        (uid, "listed") for uid in uids
    ]
    assert rig.tap(ClassicCard(bytes.fromhex("12034567"))) == "unknown_card"
    assert rig.tap(ClassicCard(bytes.fromhex("01234567000000"))) == "unknown_card"


def test_a_replacement_shuts_out_the_lost_card_without_a_sync(door):
    rig = door()
    lost, replacement = enrolled(5, 1), enrolled(5, 2)
    assert [rig.tap(card) for card in (lost, replacement, lost)] == ["open", "open", "replaced"]
    rig.reset()
    assert [rig.tap(card) for card in (lost, replacement)] == ["replaced", "open"]


@pytest.mark.parametrize(("last_day", "verdict"), [(TODAY, "open"), (TODAY - 1, "old_keys")])
def test_old_keys_count_until_their_last_day(door, last_day, verdict):
    rig = door(secrets=[[2, NEW_KEYS.door_secret.hex(), NEVER], [1, KEYS.door_secret.hex(), last_day]])
    assert rig.tap(enrolled(1, 200)) == verdict
    assert rig.tap(enrolled(1, 2, keys=NEW_KEYS)) == "open"  # the old keys taught the door nothing


def test_a_held_card_counts_once_while_another_is_served_at_once(door):
    rig = door()
    held = enrolled(1)
    for _ in range(30):
        rig.device.present(held)
        rig.run(1700)
        rig.device.present(None)
        rig.run(300)
    assert len(rig.seen("granted")) == len(rig.openings()) == 1
    rig.device.present(enrolled(2))
    rig.run(30)
    rig.device.present(held)
    rig.run(1000)
    assert [event.holder for event in rig.events if event.uid] == [1, 2]


@pytest.mark.parametrize("operation", range(2, 5))
def test_a_card_pulled_away_gets_no_verdict(door, operation):
    rig = door()
    card = enrolled()
    rig.device.pull_card(operation)
    assert rig.tap(card) is None
    assert rig.tap(card) == "open"


def test_a_card_that_never_reads_is_refused_once_a_tap(door):
    card = enrolled()
    card.blocks[7] = card.blocks[7][:6] + bytes.fromhex("00F0FF") + card.blocks[7][9:]  # no block may be read
    rig = door()
    for _ in range(2):
        rig.device.present(card)
        rig.run(2000)
        rig.device.present(None)
        rig.run(1000)
    assert rig.seen("granted", "denied") == [("denied", "unreadable")] * 2


def test_the_clone_check_hides_a_clone(door):
    clone = enrolled()
    clone.clone = True
    assert door().tap(clone) == "open"
    rig = door(clone_check=True)
    assert [rig.tap(clone), rig.tap(enrolled(2))] == [None, "open"]


def test_a_door_can_refuse_classic_cards(door):
    assert door(cards=["ntag"]).tap(enrolled()) == "unknown_card"
