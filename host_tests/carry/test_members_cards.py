"""carry_blocks: members' cards take the newest blocks from door to door."""

from copy import deepcopy
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.carry.rig import WRITES, classic, desfire
from m102 import access, kinds
from tapgate import carried
from tapgate_tools.actions.enrol import enrol
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.site.people import Person

FIRST_BLOCK = access.first_block(carried.SECTORS[0])


def scene(campus, make=classic, **module):
    """Bob is revoked. The front door knows, and the back door does not."""
    ada, bob = campus.member("Ada", make(1)), campus.member("Bob", make(2))
    back = campus.flash("back", **module)
    campus.run("revoke", "Bob")
    return SimpleNamespace(ada=ada, bob=bob, front=campus.flash("front", **module), back=back)


def list_people(campus, number):
    cards = [classic(100 + each) for each in range(number)]
    with campus.open() as site:
        site.people.save_all([Person(f"P{each}", card.uid) for each, card in enumerate(cards)])
    return cards


def bring(campus, card, door):
    campus.at_desk(card, "card", "refresh")
    assert door.tap(card) == "granted"


@pytest.mark.parametrize("make", [classic, desfire])
@pytest.mark.parametrize("module", [{}, {"key4": False}], ids=["key4", "no key4"])
def test_a_member_takes_a_block_to_another_door_which_keeps_it(campus, make, module):
    s = scene(campus, make, **module)
    assert s.back.tap(s.bob) == "granted"
    assert [s.front.tap(s.ada), s.back.tap(s.ada), s.back.tap(s.bob)] == ["granted", "granted", "revoked"]
    s.back.restart()
    assert s.back.tap(s.bob) == "revoked"
    assert [event.uid for event in s.back.events if event.name == "blocks_learned"] == [s.ada.uid]
    assert "It still lets in Bob" in campus.run("status")  # no receipt has said otherwise


def test_a_door_hands_on_what_it_learned_also_after_a_reset(make_campus):
    campus = make_campus(("front", "back", "side"))
    cleo, side = campus.member("Cleo", desfire(3)), campus.flash("side")
    s = scene(campus)
    s.front.tap(s.ada), s.back.tap(s.ada), s.back.restart(), s.back.tap(cleo), side.tap(cleo)
    assert side.tap(s.bob) == "revoked"


def test_a_visit_to_the_desk_is_enough_and_a_new_card_blocks_the_one_it_replaces(campus):
    s = scene(campus)
    campus.at_desk(s.ada, "card", "credit", 5)
    assert [s.back.tap(s.ada), s.back.tap(s.bob)] == ["granted", "revoked"]
    (listed,) = list_people(campus, 1)
    campus.flash("back")
    assert [s.back.tap(campus.member("P0", classic(9))), s.back.tap(listed)] == ["granted", "revoked"]


def test_blocking_one_card_spares_the_same_persons_other(campus):
    ada, spare = campus.member("Ada", classic(1)), campus.member("Ada", classic(2), "--another")
    back = campus.flash("back")
    campus.run("revoke", "Ada", "--card", spare.uid.hex())
    bring(campus, ada, back)
    assert [back.tap(spare), back.tap(ada)] == ["revoked", "granted"]


def test_undoing_travels_as_a_newer_list_and_an_older_one_changes_nothing(campus):
    s = scene(campus)
    before = deepcopy(s.ada)
    s.front.tap(s.ada)
    with_block = deepcopy(s.ada)
    s.back.tap(s.ada), s.back.tap(before)
    assert s.back.tap(s.bob) == "revoked"
    campus.run("people", "restore", "Bob")
    bring(campus, s.ada, s.back)
    s.back.tap(with_block)
    assert s.back.tap(s.bob) == "granted"
    s.front.tap(s.ada)
    assert s.front.tap(s.bob) == "revoked"  # that door had it by a sync, and no list lets anyone in


def test_a_sync_covers_what_was_learned(campus):
    s = scene(campus)
    bring(campus, s.ada, s.back)
    campus.run("people", "restore", "Bob")
    campus.flash("back")
    s.back.tap(s.ada), s.back.restart()
    assert s.back.tap(s.bob) == "granted"


@pytest.mark.parametrize("make", [classic, desfire])
def test_a_full_list_and_the_blocks_that_have_dropped_off_it(campus, make):
    listed = list_people(campus, carried.MAX_ENTRIES + 1)
    s = scene(campus, make)
    bring(campus, s.ada, s.back)
    for number in range(len(listed)):
        campus.run("revoke", f"P{number}")
    assert "More blocks are waiting than a card holds: 2 " in campus.run("status")
    bring(campus, s.ada, s.back)
    assert [s.back.tap(card) for card in (s.bob, *listed[:2], listed[-1])] == [
        *("revoked", "granted", "revoked", "revoked")
    ]
    campus.flash("back"), campus.flash("front")
    assert "More blocks" not in campus.run("status")


def test_a_restored_site_gets_ahead_of_its_lost_lists(campus, monkeypatch):
    s = scene(campus)
    bring(campus, s.ada, s.back)
    with campus.open() as site:
        (number,) = site.db.execute("SELECT number FROM carried_list").fetchone()
        site.db.executescript("DELETE FROM carried_list; DELETE FROM carried_changes")
    monkeypatch.setattr("tapgate_tools.site.times.now", lambda: number + 60)
    cleo = campus.member("Cleo", classic(3))
    campus.run("revoke", "Cleo")
    bring(campus, s.ada, s.back)
    assert s.back.tap(cleo) == "revoked"


def test_an_altered_or_foreign_list_teaches_nothing_and_is_put_right(campus, make_campus):
    s, other = scene(campus), scene(make_campus())
    s.front.tap(s.ada), other.front.tap(other.ada)
    good = s.ada.blocks[FIRST_BLOCK : FIRST_BLOCK + 2]
    whole = int.from_bytes(b"".join(good))
    altered = [(whole ^ 1 << 8 * (31 - at)).to_bytes(32) for at in range(19)]
    for data in [*altered, b"".join(other.ada.blocks[FIRST_BLOCK : FIRST_BLOCK + 2]), b"\xff" * 32]:
        s.ada.blocks[FIRST_BLOCK : FIRST_BLOCK + 2] = data[:16], data[16:]
        assert s.back.tap(s.ada) == "granted"
    assert s.back.tap(s.bob) == "granted"
    s.front.tap(s.ada)
    assert s.ada.blocks[FIRST_BLOCK : FIRST_BLOCK + 2] == good


def test_new_keys_end_a_list_that_a_stolen_board_made_up(campus):
    s = scene(campus)
    with campus.open() as site:
        key = carried.signer(site.generations[0].door_secret)
    forged = carried.pack(key, 2**32 - 1, carried.name(1, s.ada.uid) + b"\xff", b"").ljust(32, b"\0")
    s.ada.blocks[FIRST_BLOCK : FIRST_BLOCK + 2] = forged[:16], forged[16:]
    assert [s.back.tap(s.ada), s.back.tap(s.ada)] == ["granted", "revoked"]
    campus.run("keys", "replace", "--until", "2099-01-01")
    campus.flash("back")
    assert [s.back.tap(s.ada), s.back.tap(s.ada)] == ["granted", "granted"]


@pytest.mark.parametrize("make", [classic, desfire])
@pytest.mark.parametrize("moment", ["before", "during", "after"])
def test_a_card_pulled_away_at_any_moment_loses_nothing(campus, make, moment):
    listed = list_people(campus, 8)
    ada = campus.member("Ada", make(1))
    campus.at_desk(ada, "card", "credit", 70)
    back = campus.flash("back")
    for number in range(1, 8):
        campus.run("revoke", f"P{number}")
    front = campus.flash("front")
    for operations in range(1, 40):
        front.device.present(ada)
        front.device.pull_card(operations, moment)
        front.run(200)
        front.hold(None)
        assert back.tap(ada) == "granted"
        assert back.tap(listed[0]) == "granted"
        if back.tap(listed[1]) == "revoked":
            break
    assert operations > 5
    assert {back.tap(each) for each in listed[1:]} == {"revoked"}
    assert "balance is 71" in campus.at_desk(ada, "card", "credit", 1)


def test_a_card_that_stays_is_written_once_and_only_after_the_lock_has_moved(campus):
    s = scene(campus)
    log = s.front.device.log
    log.clear()
    at_release = []
    drive = s.front.controller.hardware.drive_locks
    s.front.controller.hardware.drive_locks = lambda on: (on and at_release.append(len(log)), drive(on))
    s.front.hold(s.ada, 5000)
    assert [command for command, _ in list(log)[: at_release[0]]][-4:] == [0x46, 0x47, 0x84, 0x4B]
    s.front.tap(s.ada)
    assert sum(command in WRITES for command, _ in log) == 2
    assert 0x4A not in {command for command, _ in log}  # the key stays off the wire


def test_cards_without_room_work_as_before(make_campus):
    campus = make_campus(carry=False)
    old = [campus.member("Ada", classic(1)), campus.member("Cleo", desfire(3))]
    text = (campus.folder / "site.toml").read_text()
    (campus.folder / "site.toml").write_text(text.replace("carry_blocks = false", "carry_blocks = true"))
    shared = classic(4)
    shared.blocks[access.first_block(8)] = b"the canteen's..."
    before = shared.blocks[FIRST_BLOCK:]
    assert "no room" in campus.enrol("Dan", shared)
    assert "no room" in campus.enrol("Eve", mini := classic(5, kinds.CLASSIC_MINI))
    front = campus.flash("front")
    assert {front.tap(card) for card in (*old, shared, mini)} == {"granted"}
    assert shared.blocks[FIRST_BLOCK:] == before
    campus.desk.present(shared)
    assert "no room" in campus.refused("card", "refresh")


@pytest.mark.parametrize("name", ["carried", "carried2"])
def test_damage_to_one_file_lets_no_blocked_card_in(campus, name):
    s = scene(campus)
    bring(campus, s.ada, s.back)
    path = s.back.folder / "state" / name
    path.write_bytes(path.read_bytes()[:-2] + b"??")
    s.back.restart()
    assert s.back.tap(s.bob) == "revoked"


def test_a_turnstile_takes_its_fare_and_trades_too(make_campus):
    campus = make_campus(settings='kind = "turnstile"\nfare = 5')
    ada, bob = campus.member("Ada", classic(1)), campus.member("Bob", classic(2))
    campus.at_desk(ada, "card", "credit", 10)
    back = campus.flash("back")
    campus.run("revoke", "Bob")
    assert [campus.flash("front").tap(ada), back.tap(ada)] == ["granted", "granted"]
    back.run(6000)
    assert back.tap(bob) == "revoked"


def test_a_block_that_arrives_while_a_pin_is_awaited_counts(make_campus):
    campus = make_campus(settings='keypad = "wiegand"\npin = "always"')
    bob = classic(2)
    with campus.open() as site:
        enrol(site, *at_desk(bob), Person("Bob"), pin="1234")
    back = campus.flash("back")
    campus.run("revoke", "Bob")
    campus.at_desk(bob, "card", "refresh")
    back.hold(bob)
    back.type_keys("1234#")
    back.run(500)
    assert (back.events[-1].reason, back.released()) == ("revoked", False)


class Bytes(bytearray):
    def read(self, at, size):
        assert 0 <= at <= at + max(size, 0) <= carried.SIZE
        return bytes(self[at : at + max(size, 0)])

    def write(self, at, data):
        self[at : at + len(data)] = data


@given(st.binary(min_size=carried.SIZE, max_size=carried.SIZE), st.integers(0, carried.MAX_ENTRIES))
def test_whatever_a_card_holds_is_replaced_by_a_list_that_the_next_door_takes(noise, entries):
    key, card = carried.signer(bytes(16)), Bytes(noise)
    ours = carried.pack(key, 7, noise[: 5 * entries], b"")
    assert carried.trade(card, key, ours) is None
    assert carried.trade(card, key, carried.pack(key, 6, b"", b"")) == ours
