"""A door whose reader never answers, on the emulated Pico. Run by `make board-test`."""

import re

import pytest

from bench.pico import LOCK_PIN
from bench.rig import Door, flashed
from tapgate_tools.board import release
from tapgate_tools.resources import LIB

BUTTON_PIN = 14


@pytest.fixture
def door(site, monkeypatch):
    """Its watchdog bites after a second, since emulated time is dear."""
    files = release.start_files()
    assert b"WATCHDOG_MS = 8000" in files["main.py"]
    files["main.py"] = files["main.py"].replace(b"WATCHDOG_MS = 8000", b"WATCHDOG_MS = 1000")
    monkeypatch.setattr(release, "start_files", lambda: dict(files))
    with Door(site, flashed(site)) as door:
        door.module.unplugged = True
        door.run(0.03)  # into the first long wait for a reply
        yield door


def test_ctrl_c_stops_the_door_and_names_a_line_of_the_source(door):
    door.console.type(b"\x03")
    assert door.run(0.05, lambda: b"KeyboardInterrupt" in door.console.output)
    frames = re.findall(
        r'File "((?:m102|tapgate)/\w+\.py)", line (\d+), in (\w+)', door.console.output.decode()
    )
    assert "m102/link.py" in [path for path, _, _ in frames]
    for path, line, function in frames:
        source = "\n".join((LIB / path).read_text().splitlines()[: int(line)])
        assert re.findall(r"def (\w+)", source)[-1] == function


def test_the_exit_works_at_once_and_the_watchdog_is_fed(door):
    door.ground(BUTTON_PIN, True)
    assert door.run(0.07, lambda: door.is_high(LOCK_PIN))
    door.ground(BUTTON_PIN, False)
    seen = len(door.console.output)
    door.run(1.2)
    assert b"tapgate running" not in door.console.output[seen:]
    assert not door.is_high(LOCK_PIN)
    door.ground(BUTTON_PIN, True)
    assert door.run(0.07, lambda: door.is_high(LOCK_PIN))
