"""A courier card takes updates to doors, and brings back their receipts and events."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.carry.rig import WRITES, Campus, classic, desfire
from host_tests.carry.test_members_cards import list_people
from m102 import access, kinds
from tapgate import courier_format
from tapgate.signals import BUZZER, GREEN, RED
from tapgate.space import ClassicSpace
from tapgate_tools.sim.tag import Tag

HOLD_MS = 3000
BLANKS = {
    "1K": lambda: classic(50),
    "4K": lambda: classic(50, kinds.CLASSIC_4K),
    "DESFire": lambda: desfire(50),
}


def deliver(door, courier):
    """ "done" or "failed". The lock never moves."""
    door.run(3000 * door.released())
    edges = len(door.edges)
    (visit,) = [event for event in door.hold(courier, HOLD_MS) if event.name in ("courier", "denied")]
    assert (visit.name, door.edges[edges:]) == ("courier", [])
    return visit.reason or "done"


def behind(campus):
    return [row["door"] for row in campus.json("status") if row["behind"]]


def with_bob_revoked(campus, **module):
    bob = campus.member("Bob", classic(2))
    doors = [campus.flash(name, **module) for name in campus.door_names]
    campus.run("revoke", "Bob")
    return bob, *doors


def loaded(campus, card):
    campus.at_desk(card, "courier", "write")
    return card


@pytest.mark.parametrize("blank", BLANKS)
@pytest.mark.parametrize("carry", [False, True])
def test_a_round_tells_each_door_and_brings_back_receipts_and_events(make_campus, blank, carry):
    campus = make_campus(carry=carry)
    bob, front, back = with_bob_revoked(campus)
    assert front.tap(bob) == "granted"
    courier = loaded(campus, BLANKS[blank]())
    assert deliver(front, courier) == "done"
    front.restart()
    assert front.tap(bob) == "revoked"
    assert behind(campus) == ["front", "back"]
    assert "back: no receipt" in campus.at_desk(courier, "courier", "read")
    assert behind(campus) == ["back"]
    assert deliver(back, courier) == "done"
    campus.at_desk(courier, "courier", "read")
    assert behind(campus) == []
    assert [row["person"] for row in campus.json("log") if row["event"] == "granted"] == ["Bob"]


@pytest.mark.parametrize(
    ("blank", "settings", "module"),
    [
        ("1K", 'cards = ["desfire"]', {}),
        ("DESFire", 'cards = ["classic"]', {}),
        ("4K", 'kind = "turnstile"', {"auto_uid": True}),
    ],
)
def test_any_door_takes_any_courier(make_campus, blank, settings, module):
    campus = make_campus(("front",), settings=settings)
    _, front = with_bob_revoked(campus, **module)
    assert deliver(front, courier := loaded(campus, BLANKS[blank]())) == "done"
    assert "front: up to date" in campus.at_desk(courier, "courier", "read")


def test_rounds_fetch_every_event_once(make_campus):
    campus = make_campus(("front",))
    bob, front = with_bob_revoked(campus)
    for _ in range(20):
        front.tap(bob)
    courier = loaded(campus, classic(50))
    deliver(front, courier)
    assert "more at the door" in campus.at_desk(courier, "courier", "read")
    deliver(front, loaded(campus, courier))
    loaded(campus, courier)  # which stores what was not read
    events = [row["event"] for row in campus.json("log")]
    assert (events.count("granted"), events.count("gap")) == (20, 0)


def test_blocks_go_first_and_what_did_not_fit_is_named(make_campus):
    campus = make_campus(("front",), carry=False)
    bob, front = with_bob_revoked(campus)
    listed = list_people(campus, 40)
    courier = classic(50)
    assert "other cards did not fit" in campus.at_desk(courier, "courier", "write")
    deliver(front, courier)
    assert front.tap(bob) == "revoked"
    assert "still behind" in campus.at_desk(courier, "courier", "read")
    deliver(front, loaded(campus, courier))
    assert "up to date" in campus.at_desk(courier, "courier", "read")
    assert {front.tap(card) for card in listed[::13]} == {"granted"}


def test_doors_that_did_not_fit_still_learn_the_blocks(make_campus):
    campus = make_campus(tuple(f"door{number}" for number in range(6)))
    bob, *doors = with_bob_revoked(campus)
    courier = classic(50)
    assert "For door5, the update did not fit" in campus.at_desk(courier, "courier", "write")
    assert {(deliver(door, courier), door.tap(bob)) for door in doors} == {("done", "revoked")}
    for _ in range(2):
        loaded(campus, courier)
        for door in doors:
            deliver(door, courier)
    campus.at_desk(courier, "courier", "read")
    assert behind(campus) == []


def test_a_revocation_leaves_the_settings_file_alone_and_the_door_hands_it_on(campus):
    ada = campus.member("Ada", classic(1))
    bob, front, back = with_bob_revoked(campus)
    files = set(front.folder.glob("data/*"))
    deliver(front, loaded(campus, classic(50)))
    assert set(front.folder.glob("data/*")) == files
    for name in ("carried", "carried2"):  # what it learned from the courier's own list
        (front.folder / "state" / name).unlink()
    front.restart()
    front.tap(ada), back.tap(ada)
    assert back.tap(bob) == "revoked"


def test_new_keys_go_by_courier(campus):
    bob, front, _ = with_bob_revoked(campus)
    campus.run("keys", "replace", "--until", "now")
    ada = campus.member("Ada", classic(1))
    deliver(front, loaded(campus, classic(50, kinds.CLASSIC_4K)))
    assert [front.tap(ada), front.tap(bob)] == ["granted", "unknown_card"]


def test_an_old_courier_changes_nothing_at_the_door_or_the_desk(campus):
    bob, front, _ = with_bob_revoked(campus)
    old = loaded(campus, classic(50))
    deliver(front, old)
    campus.run("people", "restore", "Bob")
    new = loaded(campus, classic(51))
    deliver(front, new)
    campus.at_desk(new, "courier", "read")
    campus.at_desk(old, "courier", "read")
    deliver(front, old)
    assert (front.tap(bob), behind(campus)) == ("granted", ["back"])


def test_a_foreign_or_altered_courier_changes_nothing(make_campus):
    campus, other = make_campus(("front",), carry=False), make_campus(("front",))
    bob, front = with_bob_revoked(campus)
    with_bob_revoked(other)
    foreign = loaded(other, classic(51))
    assert deliver(front, foreign) == "failed"
    campus.desk.present(foreign)
    assert "another site" in campus.refused("courier", "read")
    courier = loaded(campus, classic(50))
    for block in (4, 5, 6, 8, 9):
        good = courier.blocks[block]
        courier.blocks[block] = bytes([good[0] ^ 1]) + good[1:]
        assert deliver(front, courier) == "failed"
        courier.blocks[block] = good
    assert front.tap(bob) == "granted"
    deliver(front, courier)
    courier.blocks[13] = bytes(16)
    assert "damaged" in campus.at_desk(courier, "courier", "read")
    assert behind(campus) == ["front"]


def test_no_directory_upsets_a_door(tmp_path):
    campus = Campus(tmp_path, ("front",))
    bob, front = with_bob_revoked(campus)
    courier = loaded(campus, classic(50))
    address = courier.blocks[4][8:12]
    courier.blocks[5] = bytes(16)  # the carried list

    @given(st.binary(min_size=2, max_size=2), st.binary(min_size=4, max_size=4))
    def check(head, row):
        courier.blocks[4] = courier_format.MAGIC + head + bytes(2) + address + row
        front.hold(courier, 500)
        assert not front.released()

    check()
    assert all(access.decode_bits(block[6:9]) for block in courier.blocks[3::4])
    assert front.tap(bob) == "granted"
    campus.close()


@pytest.mark.parametrize("blank", ["1K", "DESFire"])
@pytest.mark.parametrize("moment", ["before", "during", "after"])
def test_a_courier_pulled_away_at_any_moment_can_be_held_again(make_campus, blank, moment):
    campus = make_campus(("front",))
    _, front = with_bob_revoked(campus)
    courier = loaded(campus, BLANKS[blank]())
    for operation in range(1, 1000, 3):
        front.device.pull_card(operation, moment)
        if [event for event in front.hold(courier, 1500) if (event.name, event.reason) == ("courier", None)]:
            break
    assert 30 < operation < 990
    assert "front: up to date" in campus.at_desk(courier, "courier", "read")


@pytest.mark.parametrize("blank", ["1K", "DESFire"])
def test_a_courier_pulled_from_the_desk_can_be_written_again(make_campus, blank):
    campus = make_campus(("front",))
    bob, front = with_bob_revoked(campus)
    courier = BLANKS[blank]()
    for operation in range(20, 1000, 7):
        campus.desk.present(courier)
        campus.desk.pull_card(operation, "after")
        if campus.attempt("courier", "write")[0] == 0:
            break
    assert operation > 20
    assert (deliver(front, courier), front.tap(bob)) == ("done", "revoked")


def test_the_door_says_keep_holding_and_done_and_writes_once_and_the_exit_works(make_campus):
    campus = make_campus(("front",))
    _, front = with_bob_revoked(campus)
    front.device.present(loaded(campus, classic(50)))
    shown = []
    for turn in range(400):
        front.switch("button", 3 <= turn < 8)
        front.controller.step()
        lights = zip(("green", "red", "buzzer"), (GREEN, RED, BUZZER), strict=True)
        shown.append(sum(bit for name, bit in lights if front.levels[name]))
    names = [event.name for event in front.events]
    assert names.index("exit") < names.index("courier")
    holding = shown[: shown.index(GREEN | BUZZER)]
    assert {GREEN, RED} <= set(holding)
    assert RED | BUZZER not in shown
    blocks = [data[0] for command, data in front.device.log if command in WRITES]
    assert len(blocks) == len(set(blocks)) > 0


def test_what_cannot_be_a_courier_is_left_as_it_is(campus):
    campus.desk.present(classic(50))
    assert "flash" in campus.refused("courier", "write")
    bob, *_ = with_bob_revoked(campus)
    (listed,) = list_people(campus, 1)
    used = classic(51)
    used.blocks[60] = b"the canteen's..."
    for card, words in (
        (bob, "member's card"),
        (campus.member("Cleo", desfire(3)), "member's card"),
        (listed, "member's card"),
        (used, "Sector 15"),
        (Tag(bytes.fromhex("04010203040506")), "cannot be a courier"),
    ):
        before = list(getattr(card, "blocks", ()))
        campus.desk.present(card)
        assert words in campus.refused("courier", "write")
        assert list(getattr(card, "blocks", ())) == before
    campus.desk.present(classic(50))
    assert "not a courier" in campus.refused("courier", "read")


@pytest.mark.parametrize("blank", ["1K", "DESFire"])
def test_a_wiped_courier_is_a_stranger(campus, blank):
    _, front, _ = with_bob_revoked(campus)
    card = loaded(campus, BLANKS[blank]())
    campus.at_desk(card, "card", "wipe")
    assert front.tap(card) == "unknown_card"


def test_a_space_has_every_data_block_and_no_trailer():
    class Card(list):
        read = staticmethod(lambda block: bytes([block]) * 16)

        def open(self, sector, block):
            assert access.sector_of(block) == sector

    blocks = ClassicSpace(Card(), 1).read(0, 3408)[::16]
    assert list(blocks) == [block for block in range(4, 256) if not access.is_trailer(block)]


def test_a_new_board_is_asked_for_its_own_journal(make_campus):
    campus = make_campus(("front",))
    bob, front = with_bob_revoked(campus)
    front.tap(bob), front.tap(bob)
    courier = loaded(campus, classic(50))
    deliver(front, courier)
    campus.at_desk(courier, "courier", "read")
    campus.doors.pop("front").close()
    shutil.rmtree(front.folder)
    front = campus.flash("front")
    for _ in range(2):
        deliver(front, loaded(campus, courier))
    campus.at_desk(courier, "courier", "read")
    assert [row["event"] for row in campus.json("log")].count("started") == 2
