"""A door that takes changes while it runs, with the commands that a user types. Run by `make board-test`."""

import signal
import subprocess
import time
from itertools import pairwise

from bench.pico import LOCK_PIN
from bench.rig import TAPGATE, Door, at_desk, at_pc, flashed
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.site import presence

POLL = 0x46


def two_cards(site):
    ada, bob = ClassicCard(b"\x4a\x7c\x1e\x02"), ClassicCard(b"\x93\xd2\x10\x6b")
    at_desk(site, ada, "enrol", "Ada")
    at_desk(site, bob, "enrol", "Bob")
    return ada, bob


def test_a_card_is_served_in_the_middle_of_a_sync(site):
    ada, bob = two_cards(site)
    with Door(site, flashed(site)) as door:
        at_pc(site, "revoke", "Bob")
        polls = {}

        def meanwhile():
            polls.setdefault(sum(command == POLL for command, _ in door.module.log), door.now_ns)
            is_talking = door.console.output.count(b"tapgate says") > 2
            door.module.present(ada if is_talking and not door.rises[LOCK_PIN] else None)

        done = door.try_visit("sync", meanwhile)
        assert done.returncode == 0, done.stdout
        gap_ms = max(b - a for a, b in pairwise(polls.values())) / 1e6
        print(f"\nLongest gap between polls: {gap_ms:.0f} ms")
        assert gap_ms <= 50
        assert [row["event"] for row in door.log() if row["event"] in ("granted", "stopped")] == ["granted"]
        door.run(0.5)
        assert not door.show(bob)


def test_a_card_revoked_beside_a_hub_is_refused_within_a_second(site):
    ada, bob = two_cards(site)
    with Door(site, flashed(site)) as door:

        def run_until(condition):
            deadline = time.monotonic() + 300
            while not door.run(0.01, condition):
                assert time.monotonic() < deadline

        words = [*TAPGATE, "--site", site, "serve", "--cable", door.console.url]
        with subprocess.Popen(words, stdin=subprocess.DEVNULL) as hub:
            try:
                run_until(lambda: any(state.clock_set for state in (presence.read(site) or {}).values()))
                assert door.command(*TAPGATE, "--site", site, "revoke", "Bob").returncode == 0
                door.run(0.95)
                assert not door.show(bob)
                run_until(lambda: "revoked" in [row["reason"] for row in door.log()])
            finally:
                hub.send_signal(signal.SIGINT)
        assert hub.returncode == 0
        door.power_cycle()
        door.wait_until_running()
        assert not door.show(bob)
        assert door.show(ada)
