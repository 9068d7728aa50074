"""What this PC has found behind USB serial adapters. An ESP32 and a desk reader use the same chips."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tapgate_tools import files

BOARD, READER = "board", "reader"

# Set by a face that has someone to ask: is the desk's reader on this device?
confirm: Callable[[str], bool] | None = None


def role_of(port: Any) -> str | None:
    """`port` is one of pyserial's `comports()`."""
    return _load().get(_identity(port))


def remember(port: Any, role: str) -> None:
    """Cheap adapters have no serial number and look alike, so one that was a board stays a board."""
    known = _load()
    if known.get(_identity(port)) not in (role, BOARD):
        with suppress(OSError):  # only a precaution is lost
            _path().parent.mkdir(parents=True, exist_ok=True)
            files.write_text(_path(), json.dumps(known | {_identity(port): role}, indent=1))


def may_be_reader(port: Any) -> bool:
    """Asks about a new port, unless this is a server's thread."""
    if confirm and role_of(port) is None and threading.current_thread() is threading.main_thread():
        if not confirm(port.device):
            return False
        remember(port, READER)
    return role_of(port) != BOARD


def _identity(port: Any) -> str:
    return (
        f"{port.vid:04x}:{getattr(port, 'pid', None) or 0:04x}:{getattr(port, 'serial_number', None) or ''}"
    )


def _path() -> Path:
    from platformdirs import user_state_path  # slow to load, and most commands never look

    return user_state_path("tapgate", appauthor=False) / "ports.json"


def _load() -> dict[str, str]:
    try:
        return dict(json.loads(_path().read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
