"""Updates and orders at a door that is also doing something else, or is failing."""

import errno
from unittest.mock import patch

import pytest

from host_tests.site.rig import blank_card
from host_tests.updates.rig import MAIN_DOOR, World, listed_card
from tapgate_tools.actions import sync
from tapgate_tools.hub import once
from tapgate_tools.hub.cable import Line
from tapgate_tools.site import door_data
from tapgate_tools.site.orders import Orders

REMOTE = MAIN_DOOR + "remote_open = true\n"


def order_to_open(world):
    Orders(world.site.db).place("main")
    world.settle()


@pytest.mark.parametrize("kind", ["", 'mode = "toggle"', 'kind = "turnstile"'])
def test_an_order_is_not_the_card_that_starts_free_access(tmp_path, kind):
    with World(tmp_path, REMOTE + f'free_access = "always"\nfree_needs_card = true\n{kind}') as world:
        world.settle()
        order_to_open(world)
        assert world.board.released()
        world.board.run(3100)
        assert not world.board.released()
        world.tap(world.ada)
        world.board.run(3100)
        assert world.board.released()


def test_an_order_gives_its_full_time_to_a_door_that_is_about_to_lock(world):
    world.settle()
    world.tap(world.ada)
    world.board.run(1800)
    order_to_open(world)
    world.board.run(2500)
    assert world.board.released()


def send_a_whole_list(world):
    world.list_cards(range(100, 300))
    world.catch_up()
    assert not world.status()["behind"]


def test_a_replacement_learned_after_a_whole_list_lasts_through_a_reset(world):
    send_a_whole_list(world)
    world.office.enrol("Ada", new := blank_card(2))
    assert [world.tap(new), world.tap(world.ada)] == ["granted", "replaced"]
    world.board.power_up()
    world.board.run(500)
    assert world.tap(world.ada) == "replaced"


def test_a_whole_list_frees_the_memory_of_replacements(world):
    door = world.board.controller
    door.tap.issues.values.update(dict.fromkeys(range(1000, 1256), 2))  # a year of renewals
    world.office.enrol("Ada", second := blank_card(2))
    world.tap(second)
    assert door.recorder.faults
    send_a_whole_list(world)
    world.office.enrol("Ada", third := blank_card(3))
    assert [world.tap(third), world.tap(second), door.recorder.faults] == ["granted", "replaced", []]


def test_new_keys_end_a_replacement_that_a_stolen_board_made_up(world):
    world.board.controller.tap.issues.put(world.site.people.get("Ada").holder, 255)
    assert world.tap(world.ada) == "replaced"
    world.office.run("keys", "replace", "--until", "now")
    world.office.enrol("Ada", world.ada)
    world.catch_up()
    assert world.tap(world.ada) == "granted"
    world.board.power_up()
    world.board.run(500)
    assert world.tap(world.ada) == "granted"


def test_a_member_gets_in_at_every_turn_of_a_change_of_keys(tmp_path):
    turns, is_done = 0, False
    while not is_done:
        with World(tmp_path / str(turns), "carry_blocks = true\n" + MAIN_DOOR) as world:
            world.settle()
            world.office.run("keys", "replace", "--until", "2099-01-01")
            world.hub.step()
            door = world.board.controller
            door.inbox.offer(world.down.pop(), world.up.append)
            while not door.inbox._receiver._installer.number > 1:
                door.step()
            for _ in range(turns := turns + 1):
                door.step()
            is_done = not door.inbox._work
            assert world.tap(world.ada) == "granted"


def test_an_update_that_the_heap_cannot_hold_is_reported_and_stops_no_door(world):
    world.settle()
    world.office.write_toml(REMOTE + "release_seconds = 4")
    with patch("tapgate.installer._json", side_effect=MemoryError):
        world.settle()
    assert any("cannot store its update" in line for line in world.said)
    assert (world.tap(world.ada), world.status()["behind"]) == ("granted", True)


def test_a_heap_that_cannot_hold_the_code_for_updates_stops_no_door(world):
    with patch("tapgate.receiver.Receiver", side_effect=MemoryError):
        world.settle()
    assert world.tap(world.ada) == "granted"


@pytest.mark.parametrize("where", ["tapgate.cardlist.CardList.change", "tapgate.rules.Rules.configure"])
def test_a_door_restarts_rather_than_confirm_what_is_not_in_force(world, where):
    world.settle()
    world.set_revoked("Ada")
    world.site.set_lockdown(True)
    world.hub.step()
    with patch(where, side_effect=MemoryError), pytest.raises((RuntimeError, MemoryError)):
        world.settle()
    world.board.power_up()
    world.board.run(500)
    assert (world.tap(world.ada), world.tap(listed_card(0))) == ("revoked", "lockdown")


def test_a_list_that_cannot_be_stored_holds_up_no_revocation_and_no_lockdown(world):
    world.list_cards(range(100, 300))
    with patch("tapgate.installer.Installer.stage", side_effect=OSError(errno.ENOSPC)):
        world.settle()
        assert any("cannot store its update" in line for line in world.said)
        world.set_revoked("Ada")
        world.settle()
        assert world.tap(world.ada) == "revoked"
        world.site.set_lockdown(True)
        world.settle()
        assert world.tap(listed_card(0)) == "lockdown"


def test_a_restored_site_does_not_claim_to_have_ended_a_lockdown(world, tmp_path):
    world.settle()
    world.office.run("backup", tmp_path / "backup.zip")
    world.site.set_lockdown(True)
    world.settle()
    world.office.folder = tmp_path / "restored"
    world.office.run("restore", tmp_path / "backup.zip")
    assert "main has not been told" in world.office.attempt("lockdown", "off")[2]
    world.start_hub()
    world.settle()
    assert world.tap(world.ada) == "granted"
    assert not world.office.attempt("lockdown", "off")[2]


def test_sync_does_not_pass_a_list_that_was_damaged_under_a_running_door(world):
    def sync_running():
        port, data = world.board.serial, door_data.build(world.site, "main")
        return sync.while_running(world.site, data, port, once.greet(Line(port), 2), [])

    assert sync_running()
    (path,) = (world.board.folder / "data").glob("*.bin")
    path.write_bytes(path.read_bytes()[:-1] + b"\0")
    assert (sync_running(), world.status()["behind"]) == (None, True)
