"""A courier tells one emulated Pico, and a member's card tells a second. Run by `make board-test`."""

import json

from bench.pico import LOCK_PIN
from bench.rig import Door, at_desk, at_pc, flashed
from tapgate_tools.board.follow import events_in
from tapgate_tools.sim.classic import ClassicCard


def hold(door, card, seconds):
    """Whether the lock moved."""
    rises = len(door.rises[LOCK_PIN])
    door.module.present(card)
    door.run(seconds)
    door.module.present(None)
    door.run(0.1)
    return len(door.rises[LOCK_PIN]) > rises


def test_a_revocation_reaches_two_doors_with_no_cable(site):
    ada, bob, courier = (ClassicCard(bytes((0x5A, 1, 2, number))) for number in (0x11, 0x12, 0x13))
    at_pc(site, "door", "add", "back")
    at_desk(site, ada, "enrol", "Ada")
    at_desk(site, bob, "enrol", "Bob")
    main_files, back_files = flashed(site), flashed(site, "back")
    at_pc(site, "revoke", "Bob")
    at_desk(site, courier, "courier", "write")

    with Door(site, main_files) as main:
        assert not hold(main, courier, 3)
        assert not hold(main, bob, 0.1)
        assert hold(main, ada, 0.4)
    with Door(site, back_files, "back") as back:
        assert hold(back, ada, 0.4)
        back.power_cycle()
        back.wait_until_running()
        assert back.tap(bob, seconds=0.2) is None
        back.run(0.2)
        assert events_in(bytes(back.console.output))[-1].reason == "revoked"

    assert "main: up to date, 2 new events" in at_desk(site, courier, "courier", "read")
    status = map(json.loads, at_pc(site, "status", "--json").splitlines())
    assert {row["door"]: row["behind"] for row in status} == {"main": False, "back": True}
