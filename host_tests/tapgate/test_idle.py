"""What the loop steps at every poll must not allocate. CPython cannot tell, so this runs on MicroPython."""

import subprocess
from pathlib import Path

import pytest

from tapgate_tools.board.unix_port import micropython_command

IDLE = """
import micropython
from tapgate.door import Door
from tapgate.toggle import ToggleDoor
from tapgate.turnstile import Turnstile

names = "free_needs_card free_exit release_ms held_ms forced_alarm toggle_ms pulse_ms window_ms"
settings = dict.fromkeys(names.split(), 1)
gate = {}
micropython.heap_lock()
gate.step(10, False, False, False, False)
gate.busy(0)
micropython.heap_unlock()
print("stepped")
"""


@pytest.mark.skipif(micropython_command() is None, reason="needs the MicroPython unix port")
@pytest.mark.parametrize(
    "gate",
    ["Door(settings, print)", "ToggleDoor(settings, print)", "Turnstile(settings, print, True, print)"],
)
def test_an_idle_gate_allocates_nothing(gate):
    command = [*micropython_command(), "-c", IDLE.format(gate)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2] / "lib", capture_output=True, text=True)
    assert done.stdout + done.stderr == "stepped\n"
