"""Which chip and which MicroPython are at the other end of the cable."""

import re
from dataclasses import dataclass

from tapgate_tools.board.compiler import architecture_for
from tapgate_tools.board.connection import Console
from tapgate_tools.board.remote import ask
from tapgate_tools.board_models import model, model_names
from tapgate_tools.errors import ToolError

OLDEST_MICROPYTHON = (1, 25)


@dataclass(frozen=True)
class Identity:
    machine: str
    version: str
    architecture: str


def identify(console: Console, model_name: str) -> Identity:
    """Raises ToolError unless the board can run a door that is wired for this model."""
    console.run("import os; from sys import implementation as i")
    name, version, machine, mpy = ask(
        console, "(i.name, i.version[:3], os.uname().machine, getattr(i, '_mpy', 0))"
    )
    shown = ".".join(map(str, version))
    if name != "micropython" or version < OLDEST_MICROPYTHON:
        raise ToolError(
            f"This board runs {name} {shown}, and tapgate needs MicroPython 1.25 or later; "
            "install it from micropython.org."
        )
    chip = chip_of(machine)
    if chip != model(model_name).chip:
        fitting = " or ".join(f'"{other}"' for other in model_names() if model(other).chip == chip)
        advice = f"set board = {fitting} for it in site.toml" if fitting else "tapgate has no pins for that"
        raise ToolError(
            f"This door is set up for a {model_name}, but the board is a {machine}; {advice}, "
            "or connect another board."
        )
    return Identity(machine, shown, architecture_for(mpy))


def chip_of(machine: str) -> str | None:
    """Builds name their chip as in `with ESP32S3`, `with ESP32-S3-FN8` or `with ESP32-PICO-D4`."""
    found = re.match(r"RP2\d\d\d|ESP32([SCHP]\d+)?", machine.rpartition(" with ")[2].replace("-", "").upper())
    return found[0] if found else None
