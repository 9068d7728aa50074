"""Which doors the running hub can reach, in a small file that it keeps fresh."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

FILE_NAME = ".tapgate.online"
REFRESH_S = 2.0
_STALE_S = 15.0  # a hub that was killed cannot remove the file


class DoorState(NamedTuple):
    released: bool
    contact: bool  # the door stands open
    alarm: bool
    fault: bool
    fire: bool
    clock_set: bool


def read(folder: Path) -> dict[str, DoorState] | None:
    """The doors that are online, by name. None if no hub is running."""
    try:
        content = json.loads((folder / FILE_NAME).read_bytes())
        if abs(time.time() - content["time"]) < _STALE_S:
            return {door: DoorState(*state) for door, state in content["doors"].items()}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def write(folder: Path, doors: dict[str, DoorState]) -> None:
    """Not forced to the disk, which would wear out a memory card for something that is soon stale."""
    draft = folder / f"{FILE_NAME}.new"
    with suppress(OSError):  # on Windows, while someone reads it; the next time will do
        draft.write_text(json.dumps({"time": time.time(), "doors": doors}), "ascii")
        draft.replace(folder / FILE_NAME)


def remove(folder: Path) -> None:
    with suppress(OSError):
        (folder / FILE_NAME).unlink()
