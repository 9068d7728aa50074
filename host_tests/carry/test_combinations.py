"""Couriers and carried blocks beside restores, new keys, long lists and people who have gone."""

import pytest

from host_tests.carry.rig import classic
from host_tests.carry.test_courier import behind, deliver
from host_tests.carry.test_members_cards import bring, list_people, scene
from tapgate import installer, messages, reconfigure
from tapgate_tools.actions import sync
from tapgate_tools.hub import once
from tapgate_tools.hub.cable import Line
from tapgate_tools.site import door_data, times


def sync_running(campus, name, max_cards=None):
    port = campus.doors[name].serial
    with campus.open() as site:
        data = door_data.build(site, name, max_cards)
        outcome = sync.while_running(site, data, port, once.greet(Line(port), 2), [])
        sync.finished(site, data, max_cards, outcome, [])


def limit_changes(monkeypatch, most):
    """So that a door's table of changes fills in few rounds."""
    for module in installer, reconfigure, messages:
        monkeypatch.setattr(module, "MAX_CHANGES", most)


def walk_round(campus, door, courier):
    said = campus.at_desk(courier, "courier", "write")
    deliver(door, courier)
    return said + campus.at_desk(courier, "courier", "read")


def restore(campus):
    campus.folder = campus.root / "restored"
    campus.run("restore", campus.root / "backup.zip")


def test_couriers_of_new_cards_leave_a_door_room_for_blocks(make_campus, monkeypatch):
    limit_changes(monkeypatch, 28)
    campus = make_campus(("front",), carry=False)
    bob, front, courier = campus.member("Bob", classic(2)), campus.flash("front"), classic(50)
    list_people(campus, 30)
    for _ in range(2):
        said = walk_round(campus, front, courier)
    campus.run("revoke", "Bob")
    walk_round(campus, front, courier)
    assert front.tap(bob) == "revoked"
    assert "front needs its whole list" in said


def test_a_courier_keeps_to_max_cards(make_campus):
    campus = make_campus(("front",), carry=False)
    front, cards = campus.flash("front"), list_people(campus, 5)
    sync_running(campus, "front", max_cards=3)
    walk_round(campus, front, classic(50))
    assert [front.tap(card) for card in cards] == ["granted"] * 3 + ["unknown_card"] * 2


def test_an_old_receipt_does_not_vouch_for_a_door_after_a_restore(make_campus):
    campus = make_campus(("front",), carry=False)
    bob, front, courier = campus.member("Bob", classic(2)), campus.flash("front"), classic(50)
    walk_round(campus, front, courier)
    campus.run("backup", campus.root / "backup.zip")
    campus.run("revoke", "Bob")
    sync_running(campus, "front")
    restore(campus)
    campus.at_desk(courier, "courier", "read")
    assert (front.tap(bob), behind(campus)) == ("revoked", ["front"])
    walk_round(campus, front, courier)
    assert "front needs its whole list" in walk_round(campus, front, courier)


def test_a_courier_confirms_a_restored_site_whose_door_has_not_changed(make_campus):
    campus = make_campus(("front",), carry=False)
    front = campus.flash("front")
    campus.run("backup", campus.root / "backup.zip")
    restore(campus)
    walk_round(campus, front, classic(50))
    assert behind(campus) == []


def test_a_sync_after_a_restore_covers_the_lists_that_were_lost(campus, monkeypatch):
    ada, bob = campus.member("Ada", classic(1)), campus.member("Bob", classic(2))
    back = campus.flash("back")
    campus.run("backup", campus.root / "backup.zip")
    campus.run("revoke", "Bob")
    bring(campus, ada, back)
    assert back.tap(bob) == "revoked"
    later = times.now() + 60
    monkeypatch.setattr(times, "now", lambda: later)
    restore(campus)
    sync_running(campus, "back")
    assert [behind(campus), back.tap(ada), back.tap(bob)] == [["front"], "granted", "granted"]


def test_a_door_with_no_room_for_its_blocks_takes_a_lockdown(make_campus, monkeypatch):
    limit_changes(monkeypatch, 0)
    campus = make_campus(("front",), carry=False)
    ada, _ = campus.member("Ada", classic(1)), campus.member("Bob", classic(2))
    front = campus.flash("front")
    campus.run("revoke", "Bob")
    campus.run("lockdown", "on")
    walk_round(campus, front, classic(50))
    assert front.tap(ada) == "lockdown"


def test_new_keys_that_come_before_the_blocks_take_no_learned_block_away(make_campus, monkeypatch):
    limit_changes(monkeypatch, 1)
    campus = make_campus(("front",))
    ada, bob = campus.member("Ada", classic(1)), campus.member("Bob", classic(2))
    list_people(campus, 1)
    front, courier = campus.flash("front"), classic(50)
    campus.run("revoke", "P0")
    walk_round(campus, front, courier)  # now the door has no room for changes
    campus.run("revoke", "Bob")
    bring(campus, ada, front)
    assert front.tap(bob) == "revoked"
    campus.run("keys", "replace", "--until", "2099-01-01")
    walk_round(campus, front, courier)
    assert front.controller.tap.keyring[0].generation == 2
    assert front.tap(bob) == "revoked"
    front.restart()
    assert front.tap(bob) == "revoked"


@pytest.mark.parametrize("how", ["remove", "erase"])
def test_taking_someone_off_the_books_lifts_no_block(campus, how):
    s = scene(campus)
    bring(campus, s.ada, s.back)
    campus.run("people", how, "Bob")
    bring(campus, s.ada, s.back)
    assert s.back.tap(s.bob) == "revoked"
