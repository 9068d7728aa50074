"""What a running door takes from its hub, and what the hub makes of its reports."""

import shutil
import threading
from datetime import UTC, datetime, timedelta

import pytest

from host_tests.site.rig import blank_card
from host_tests.updates.rig import MAIN_DOOR, World, listed_card
from tapgate_tools.actions import doors
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.hub import MAX_MISSES, opened
from tapgate_tools.site import Site, orders
from tapgate_tools.site.orders import Orders


def test_a_revocation_is_small_and_lasts_through_a_reset(tmp_path):
    with World(tmp_path, listed=2000) as world:
        world.settle()
        world.sent.clear()
        before = world.data_files()
        world.set_revoked("Listed 7")
        world.settle()
        assert sum(map(len, world.sent)) < 100
        assert (
            sum(len(content) for name, content in world.data_files().items() if before[name] != content)
            < 1000
        )
        assert (world.status()["behind"], world.status()["online"]) == (False, True)
        for _ in range(2):
            assert (world.tap(listed_card(7)), world.tap(listed_card(8))) == ("revoked", "granted")
            world.board.power_up()


def test_an_undone_revocation_hides_nothing_of_the_list(world):
    for revoked in True, False:
        world.set_revoked("Ada", revoked)
        world.settle()
        assert world.tap(world.ada) == ("revoked" if revoked else "granted")


def test_a_whole_list_resumes_lets_blocks_past_and_is_switched_in_at_once(world):
    world.settle()
    world.list_cards(range(10, 600))
    world.settle(most=10)
    world.set_revoked("Ada")
    world.settle(most=4)
    assert (world.tap(world.ada), world.tap(listed_card(10))) == ("revoked", "unknown_card")
    world.board.power_up()
    world.down.clear()
    world.sent.clear()
    world.catch_up()
    assert sum(len(message) > 1000 for message in world.sent) <= 7  # of 13 pieces
    assert (world.tap(world.ada), world.tap(listed_card(599))) == ("revoked", "granted")
    assert sum(name.endswith(".bin") or name.startswith("part") for name in world.data_files()) == 1
    assert not world.status()["behind"]


def test_a_list_that_is_outgrown_on_its_way_is_followed_by_the_next(world):
    world.settle()
    world.list_cards(range(10, 200))
    world.settle(most=4)
    world.list_cards(range(200, 400))
    world.settle()
    assert world.tap(listed_card(399)) == "granted"


def test_a_list_that_was_damaged_in_pieces_is_sent_again(world):
    world.settle()
    world.list_cards(range(10, 200))
    world.settle(most=4)
    (part,) = world.board.folder.glob("data/part-*")
    part.write_bytes(b"X" + part.read_bytes()[1:])
    world.settle()
    assert world.tap(listed_card(199)) == "granted"


def test_rules_the_zone_and_new_keys_need_no_restart(world):
    world.settle()
    world.office.write_toml('groups = ["staff"]\n[doors.main]\nallow = { staff = "always" }', "Asia/Tehran")
    world.settle()
    assert world.tap(world.ada) == "wrong_group"
    world.office.write_toml(MAIN_DOOR, "America/Lima")
    world.office.run("keys", "replace", "--until", "now")
    world.office.enrol("Bob", bob := blank_card(2))
    world.settle()
    assert (world.tap(bob), world.tap(world.ada)) == ("granted", "unknown_card")
    world.office.write_toml(MAIN_DOOR + 'cards = ["desfire"]', "Europe/Paris")
    world.catch_up()
    assert world.tap(bob) == "unknown_card"
    assert world.logged("started", "stopped") == ["started"]
    assert not world.status()["behind"]


def test_new_wiring_is_said_to_need_a_restart_and_holds_up_no_revocation(world):
    world.office.write_toml(MAIN_DOOR + 'contact = "normally-closed"')
    world.set_revoked("Ada")
    world.settle()
    assert world.tap(world.ada) == "revoked"
    assert sum("must restart" in line for line in world.said) == 1
    assert (world.status()["behind"], world.status()["still_admits"]) == (True, [])


@pytest.mark.parametrize("broken", ["[doors.main", '[doors.main]\nallow = { nobody = "always" }'])
def test_revocations_go_out_past_a_broken_site_toml(world, broken):
    world.settle()
    world.office.write_toml(broken)
    world.set_revoked("Ada")
    world.settle()
    world.set_revoked("Listed 1")
    world.settle()
    assert (world.tap(world.ada), world.tap(listed_card(0))) == ("revoked", "granted")
    assert sum("keep the settings" in line for line in world.said) == 1


def test_a_lockdown_ends_free_access_and_entry_but_not_the_ways_out(tmp_path):
    with World(tmp_path, MAIN_DOOR + 'free_access = "always"\nfire_input = "normally-open"') as world:
        board = world.board
        assert board.released()
        assert "main has not been told" in world.office.attempt("lockdown", "on")[2]
        world.settle()
        board.power_up()
        assert (world.tap(world.ada), board.released()) == ("lockdown", False)
        for way_out in "button", "fire":
            board.switch(way_out, True)
            board.run(100)
            assert board.released()
            board.switch(way_out, False)
            board.run(3200)
        world.site.set_lockdown(False)
        world.catch_up()
        world.catch_up()
        assert world.tap(world.ada) == "granted"
        assert world.logged("lockdown", "lockdown_ended") == ["lockdown", "lockdown_ended"]


def test_an_order_opens_once_and_only_while_its_challenge_is_fresh(world):
    world.settle()
    book = Orders(world.site.db)
    order = book.place("main")
    world.settle()
    assert (book.state(order), world.board.released()) == (orders.OPENED, True)
    world.board.run(3100)
    for message in list(world.sent):
        world.to_door(message)
    world.up.clear()

    book.place("main")
    world.settle(most=2)
    world.board.run(5100)  # the carrier holds it back
    world.to_door(world.down.pop())
    world.board.run(50)
    assert not world.board.released()
    assert [event.name for event in world.board.events].count("opened") == 1


def test_an_order_is_dropped_if_the_door_is_away(world):
    world.settle()
    order = Orders(world.site.db).place("main")
    for _ in range(MAX_MISSES + 1):
        world.wait()
    assert (Orders(world.site.db).state(order), world.status()["online"]) == (orders.DROPPED, False)
    assert "away" in world.office.attempt("open", "main")[2]
    world.down.clear()
    world.to_hub(b"")
    world.settle()
    assert (world.status()["online"], world.logged("opened")) == (True, [])


def test_a_door_refuses_an_order_that_its_own_settings_do_not_allow(tmp_path):
    with World(tmp_path, MAIN_DOOR) as world:
        world.settle()
        assert "remote_open = true" in world.office.attempt("open", "main")[2]
        order = Orders(world.site.db).place("main")
        world.settle()
        assert (Orders(world.site.db).state(order), world.board.released()) == (orders.REFUSED, False)


def test_open_waits_for_the_door(world):
    with pytest.raises(ToolError, match="No hub"):
        doors.open_door(world.site, "main")
    world.settle()
    said = []

    def order():
        with Site.open(world.office.folder, lock=False) as site:
            said.extend(doors.open_door(site, "main").lines)

    thread = threading.Thread(target=order)
    thread.start()
    while thread.is_alive():
        world.settle()
        thread.join(0.01)
    assert (said, world.logged("opened")) == (["Opened main."], ["opened"])


@pytest.mark.parametrize("wrong", [None, timedelta(hours=1)])
def test_the_clock_is_set_and_cannot_be_set_again_by_a_recording(world, wrong):
    def error_s():
        return abs(world.board.controller.clock.seconds() + 946_684_800 - world.now())

    def start_wrong():
        world.board.set_clock(wrong and datetime.now(UTC) + wrong)
        world.board.power_up()

    start_wrong()
    world.settle()
    assert world.board.controller.clock.is_set
    assert error_s() < 2
    start_wrong()
    for message in list(world.sent):
        world.to_door(message)
    assert error_s() > 3000 if wrong else not world.board.controller.clock.is_set


def test_an_update_that_was_held_back_cannot_undo_a_later_decision(world):
    world.set_revoked("Ada")
    world.settle()
    world.set_revoked("Ada", False)
    world.hub.step()
    (held,), world.down = world.down, []
    world.set_revoked("Ada")
    assert world.status()["behind"]
    world.catch_up()
    world.to_door(held)
    assert (world.tap(world.ada), world.status()["behind"]) == ("revoked", False)


def test_a_restored_site_says_what_it_found_and_recovers(world, tmp_path):
    world.settle()
    world.office.run("backup", tmp_path / "backup.zip")
    for name in "Listed 0", "Listed 1":
        world.set_revoked(name)
        world.settle()
    world.office.folder = tmp_path / "restored"
    world.office.run("restore", tmp_path / "backup.zip")
    world.office.run("revoke", "Ada")
    world.start_hub()
    world.settle()
    assert any("has update 3, which this site did not send" in line for line in world.said)
    assert (world.tap(world.ada), world.tap(listed_card(0))) == ("revoked", "granted")
    assert not world.status()["behind"]


def test_a_stolen_board_gets_no_new_keys(world):
    world.settle()
    world.sent.clear()
    world.office.run("keys", "replace", "--until", "now", "--stolen", "main")
    world.catch_up()
    for greeting in b"", world.board.controller.inbox.header:
        world.to_hub(greeting)
    assert (world.sent, world.status()["online"]) == ([], False)


def test_events_that_the_door_lost_in_a_power_cut_are_kept_beside_the_next(world):
    world.board.controller.recorder._ration_ms = -(10**8)  # a busy door, which saves only now and then
    world.tap(world.ada)
    world.tap(listed_card(0))
    world.settle()
    world.board.power_up()
    world.tap(blank_card(9))
    world.catch_up()
    assert sorted(world.logged("granted", "denied", "gap")) == ["denied", "granted", "granted"]


def test_a_site_has_one_hub_which_holds_no_lock(world):
    with opened(world.office.folder, print, print):
        world.office.run("revoke", "Ada")
        with pytest.raises(ToolError, match="already running"), opened(world.office.folder, print, print):
            pass


def test_a_copy_of_the_site_with_older_keys_changes_nothing(world, tmp_path):
    world.settle()
    world.office.run("backup", tmp_path / "backup.zip")
    world.office.run("keys", "replace", "--until", "now")
    world.settle()
    shutil.unpack_archive(tmp_path / "backup.zip", tmp_path / "old")
    before = world.data_files()
    world.start_hub(tmp_path / "old")
    world.settle()
    assert world.data_files() == before
    assert any("newer keys" in line for line in world.said)


@pytest.mark.parametrize("turns", range(8))
def test_an_event_in_any_turn_of_an_answer_is_collected(world, turns):
    world.settle()
    world.wait()
    world.leave_during_an_answer(turns)
    world.settle()
    world.catch_up()
    assert world.logged("exit") == ["exit"]
