"""The kinds of board that a door can be built on."""

import functools
import runpy
from dataclasses import dataclass

from tapgate_tools.errors import ToolError
from tapgate_tools.resources import BOARDS

BOARD_VENDORS = (0x2E8A, 0x303A, 0xF055)  # USB: Raspberry Pi, Espressif, MicroPython


@dataclass(frozen=True)
class Model:
    """One file of boards/."""

    name: str
    chip: str
    architecture: str
    pins: dict[str, int | None]
    radio: bool = False
    keypad: tuple[int, int] | None = None  # D0 and D1, if it has two pins to spare


def model_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("[a-z]*.py"))


@functools.cache
def model(name: str) -> Model:
    if name not in model_names():
        raise ToolError(f"There is no board called {name!r}; choose one of {', '.join(model_names())}.")
    found = runpy.run_path(str(BOARDS / f"{name}.py"))
    return Model(
        name,
        found["CHIP"],
        found["ARCHITECTURE"],
        found["PINS"],
        found.get("RADIO", False),
        found.get("KEYPAD"),
    )
