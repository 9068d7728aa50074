"""What went wrong at other people's doors, on the emulated Pico. Run by `make board-test`."""

import pytest

from bench.littlefs import file_system
from bench.pico import LOCK_PIN
from bench.rig import Door, at_desk, at_pc, flashed
from tapgate_tools.board import release
from tapgate_tools.board.follow import events_in
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.iso import Phone
from tapgate_tools.site import Site, door_data

BUTTON_PIN = 14


@pytest.fixture
def card(site):
    card = ClassicCard(b"\x5a\x02\x10\x03")
    at_desk(site, card, "enrol", "Ada")
    return card


def reasons(door, name):
    return [event.reason for event in events_in(door.console.output) if event.name == name]


def built(site):
    with Site.open(site) as opened:
        return release.build(door_data.build(opened, "main"), "armv6m")


def test_a_card_left_on_the_reader_through_a_reset_does_not_fire_the_strike_again(site, card):
    with Door(site, flashed(site)) as door:
        door.module.present(card)
        assert door.run(0.5, lambda: door.is_high(LOCK_PIN))
        door.module.restart()
        door.power_cycle()
        door.wait_until_running()
        door.run(1)
        assert len(door.rises[LOCK_PIN]) == 1
        door.module.present(None)
        door.run(0.7)
        assert door.tap(card)


def test_a_member_gets_in_right_after_twelve_taps_of_a_phone(site, card):
    phone = Phone()
    with Door(site, flashed(site)) as door:
        for _ in range(12):
            door.run(0.7)
            assert not door.tap(phone, seconds=0.3)
        assert door.tap(card)
        assert reasons(door, "denied") == ["random_uid"] * 12


def test_a_revoked_card_stays_out_with_one_bit_of_the_list_flipped(site, card):
    before = built(site)
    at_pc(site, "revoke", "Ada")
    after = built(site)
    files = before.all_files() | after.all_files() | {release.PREVIOUS: before.encode()}
    cards = files[after.manifest["cards"]]
    files[after.manifest["cards"]] = cards[:-12] + bytes([cards[-12] ^ 0x10]) + cards[-11:]
    with Door(site, file_system(files | {"journal/id": b"B" * 32})) as door:
        assert not door.tap(card)
        assert reasons(door, "fault") == ["damaged"]
        door.ground(BUTTON_PIN, True)
        assert door.run(0.2, lambda: door.is_high(LOCK_PIN))
