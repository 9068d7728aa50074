"""What happens to a door in a building, on the emulated Pico. Run by `make board-test`."""

import json
import sys

import pytest

from bench.pico import LOCK_PIN
from bench.rig import Door, at_desk, at_pc, flashed
from tapgate_tools.board.follow import events_in
from tapgate_tools.sim.classic import ClassicCard

BUTTON_PIN = 14
# Plain mpremote, on a clock as slow as the emulator's, or its ten seconds of patience would run out.
SLOW_CLOCK = "import time; real = time.monotonic; time.monotonic = lambda: real() / 20"
MPREMOTE = (
    sys.executable,
    "-c",
    f"{SLOW_CLOCK}; import mpremote.__main__ as m; exit(m.main.main())",
    "connect",
)
LONGER_THAN_THE_WATCHDOG_S = 9  # an RP2040's runs 8.4 s at most


@pytest.fixture
def card(site):
    card = ClassicCard(b"\x5a\x02\x10\x03")
    at_desk(site, card, "enrol", "Ada")
    return card


@pytest.fixture
def door(site, card):
    with Door(site, flashed(site)) as door:
        yield door


def test_the_module_is_power_cycled_and_the_next_card_opens(door, card):
    door.module.unplugged = True
    door.run(0.7)
    door.module.restart()
    door.module.unplugged = False
    assert door.tap(card, seconds=2)
    door.run(0.1)
    events = [(event.name, event.reason) for event in events_in(door.console.output)]
    assert sorted(events[1:]) == [("fault", "reader"), ("granted", None), ("recovered", "reader")]


def test_ctrl_c_during_a_release_locks_and_the_exit_still_works(door, card):
    assert door.tap(card)
    door.console.type(b"\x03")
    assert door.run(0.1, lambda: not door.is_high(LOCK_PIN))
    assert door.run(1, lambda: door.console.output.endswith(b">>> "))
    door.run(0.1)
    door.ground(BUTTON_PIN, True)
    assert door.run(0.1, lambda: door.is_high(LOCK_PIN))


def test_a_reset_in_the_middle_of_a_stopped_doors_sync_leaves_it_working(site, door, card):
    def cut_the_power_once_data_flows():
        if not cuts and door.console.output.count(b"\x04+") == 3:  # after release.old, in the card list
            cuts.append(door.power_cycle())

    cuts = []
    at_pc(site, "revoke", "Ada")
    door.console.type(b"\x03")
    assert door.run(1, lambda: door.console.output.endswith(b">>> "))
    broken = door.try_visit("sync", cut_the_power_once_data_flows)
    assert (len(cuts), broken.returncode, broken.stdout.count("\n")) == (1, 1, 1), broken.stdout
    door.wait_until_running()
    assert door.show(card)
    door.visit("sync")
    assert not door.show(card)
    assert len(door.rises[LOCK_PIN]) == 1
    assert [row["event"] for row in door.log() if row["event"] in ("granted", "gap")] == ["granted"]


def test_a_door_left_at_the_repl_outlasts_its_watchdog_and_starts_again_with_its_clock(door, card):
    set_clock = "import machine; machine.RTC().datetime((2030, 1, 1, 1, 12, 0, 0, 0))"
    linger = f"import time\nfor _ in range({LONGER_THAN_THE_WATCHDOG_S}): time.sleep(1); print('here')"
    visit = door.command(*MPREMOTE, door.console.url, "exec", set_clock, "exec", linger)
    assert (visit.returncode, visit.stdout.count("here")) == (0, LONGER_THAN_THE_WATCHDOG_S), visit.stdout
    assert not door.rises[LOCK_PIN]
    door.wait_until_running(45)
    assert door.show(card)
    granted = events_in(door.console.output)[-1]
    noon = (30 * 365 + 8) * 86400 + 12 * 3600
    assert granted.timed
    assert 40 <= granted.time - noon <= 55


def test_doctor_finds_the_reader_through_the_board_and_times_it(door, tmp_path):
    assert "answers from address FFFF" in door.visit("doctor", "--report", str(tmp_path / "report.json"))
    report = json.loads((tmp_path / "report.json").read_text())
    (poll,) = [row for row in report["reader"]["replies"] if row["command"] == "46"]
    assert 700 < poll["median_us"] < 1500  # nine bytes at 115200 baud
    assert report["heap"]["used"] > 40_000


def test_a_card_with_400_passes_a_fare_of_150_twice(site, card):
    at_pc(site, "door", "add", "gate", "--kind", "turnstile", "--fare", 150)
    at_desk(site, card, "card", "credit", 400)
    with Door(site, flashed(site, "gate"), "gate") as gate:
        assert [bool(gate.show(card)) for _ in range(3)] == [True, True, False]
        assert events_in(gate.console.output)[-1].reason == "low_balance"
    assert json.loads(at_desk(site, card, "card", "show", "--json"))["balance"] == 100
