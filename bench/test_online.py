"""A door on Wi-Fi, in one boot of the emulated Pico W. Run by `make board-test` when PICO_W_UF2 is set."""

import json
import os

import pytest

from bench import online
from bench.pico import LOCK_PIN
from bench.rig import TAPGATE, at_pc
from bench.sites import CLASSIC
from tapgate import messages, seal

QUESTION_BYTES = messages.ADDRESS_SIZE + seal.TAG_SIZE + messages.REQUEST_SIZE


@pytest.mark.skipif("PICO_W_UF2" not in os.environ, reason="set PICO_W_UF2 to an image for the Pico W")
def test_a_network_informs_the_door_and_cannot_hurt_it():
    with online.powered_up() as pico:
        folder, (ada, bob, *others) = pico.site.folder, pico.cards[CLASSIC]

        def logged():
            rows = map(json.loads, at_pc(folder, "log", "--json").splitlines())
            return [
                (row["event"], row["reason"])
                for row in rows
                if row["event"] in ("granted", "denied", "opened")
            ]

        def stored(event):
            return pico.site.db.execute("SELECT 1 FROM events WHERE event = ?", [event]).fetchone()

        exit_ms = pico.leave_while_the_radio_starts()
        assert exit_ms < 100
        pico.until(pico.has_time)
        pico.sample(ada)
        pico.until(lambda: stored("granted") and pico.has_time())
        assert pico.command(*TAPGATE, "--site", folder, "open", "main").returncode == 0
        pico.until(lambda: stored("opened") and not pico.is_high(LOCK_PIN))
        assert len(pico.rises[LOCK_PIN]) == 3
        gap_ms = pico.longest_gap_ms(lambda: pico.revoke("Member 2"))
        assert not pico.tap(bob, seconds=0.2)
        pico.until(lambda: stored("denied"))
        story = [("granted", None), ("opened", None), ("denied", "revoked")]
        assert logged() == story

        release = pico.site.versions.possible("main")
        for topic, payload in list(pico.onlooker.messages):
            pico.onlooker.publish(topic, payload)
            is_more_than_a_question = topic.endswith("/in") and len(payload) > QUESTION_BYTES
            pico.run_beside_pc(0.3 if is_more_than_a_question else 0.01, lambda: False)
        pico.run_beside_pc(0.5, lambda: False)
        assert (logged(), len(pico.rises[LOCK_PIN]), pico.site.versions.possible("main")) == (
            story,
            3,
            release,
        )
        assert not pico.tap(bob, seconds=0.2)

        pico.broker.kill()
        pico.run(0.1)  # a card that takes another's place between two polls is slower, broker or not
        ratios = [tap.ms / tap.wire_ms for tap in map(pico.sample, [*others, ada])]
        dead_gap_ms = pico.longest_gap_ms(lambda: pico.run(2))
        print(f"\nExit {exit_ms:.0f} ms; gaps {gap_ms:.0f} and {dead_gap_ms:.0f} ms; taps {max(ratios):.3f}")
        assert max(ratios) <= online.CLASSIC_RATIO
        assert max(gap_ms, dead_gap_ms) <= online.BUSY_GAP_MS
        assert pico.console.output.count(b"tapgate running") == 1
