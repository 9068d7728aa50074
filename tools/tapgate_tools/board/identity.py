"""Which chip and which MicroPython are at the other end of the cable."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass

from tapgate_tools.board.compiler import architecture_for
from tapgate_tools.board.connection import Console, Garbled
from tapgate_tools.board_models import model, model_names
from tapgate_tools.errors import ToolError

OLDEST_MICROPYTHON = (1, 25)
_MOST_ASKS = 5
_S3_SOUND_USB = (1, 26, 1)
_S3_ADVICE = "install MicroPython 1.26.1 or later, as older ones can garble an ESP32-S3's USB transfers"
_WHO_ARE_YOU = (
    "import os; from sys import implementation as i\n"
    "print((i.name, i.version[:3], os.uname().machine, getattr(i, '_mpy', 0)))"
)


@dataclass(frozen=True)
class Identity:
    machine: str
    version: str
    architecture: str
    advice: str = ""  # about a fault of this version, which tapgate works around


def identify(console: Console, model_name: str) -> Identity:
    """Raises ToolError unless the board can run a door that is wired for this model."""
    name, version, machine, mpy = _who_is_there(console)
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
    advice = ""
    if chip == "ESP32S3" and version < _S3_SOUND_USB:
        advice = console.advice = _S3_ADVICE
    return Identity(machine, shown, architecture_for(mpy), advice)


def _who_is_there(console: Console) -> tuple[str, tuple[int, ...], str, int]:
    """An unknown Python may have no checksum to offer, so two answers must agree."""
    answers = []
    for _ in range(_MOST_ASKS):
        if (answer := console.run(_WHO_ARE_YOU)) in answers:
            with suppress(SyntaxError, ValueError):
                return ast.literal_eval(answer.decode().strip())
        answers.append(answer)
    raise Garbled


def chip_of(machine: str) -> str | None:
    """Builds name their chip as in `with ESP32S3`, `with ESP32-S3-FN8` or `with ESP32-PICO-D4`."""
    found = re.match(r"RP2\d\d\d|ESP32([SCHP]\d+)?", machine.rpartition(" with ")[2].replace("-", "").upper())
    return found[0] if found else None
