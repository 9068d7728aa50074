"""A door whose data is damaged. It lets everyone out and nobody in, until a sync.

Older data is no way in: it may admit a card that has been revoked since.
"""

import io
import json
import os

from tapgate import app
from tapgate.cardlist import pack
from tapgate.controller import Controller
from tapgate.credential import NEVER
from tapgate.events import ENTRY
from tapgate.storage import Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, BinaryIO

_SETTINGS = "settings"


def build(
    machine: "Any", time: "Any", release: "dict[str, Any]", storage: None, console: "Callable[[str], object]"
) -> Controller:
    """Like app.build. The release's settings may be older ones, or missing.

    The entry reader is polled as if the door were always busy: it shows the fault, and reads no card.
    """
    flash = _Flash(release["cards"], _settings_for_the_exit(release))
    bare = {"wiring": release["wiring"], "settings": _SETTINGS, "cards": release["cards"]}
    controller = app.build(machine, time, bare, flash, console)
    controller.exit_only = True
    entry = controller.stations[ENTRY]
    poll = entry.poll
    entry.poll = lambda elapsed_ms, busy: poll(elapsed_ms, True)  # type: ignore[method-assign]
    return controller


def _settings_for_the_exit(release: "dict[str, Any]") -> bytes:
    settings = {
        "number": 0,
        "secrets": [[0, os.urandom(16).hex(), NEVER]],
        "readers": [0],
        "cards": [],
        "clone_check": False,
        "signals": "both",
        "offsets": [0, 0],
        "release_ms": 3000,
        "held_ms": 30_000,
        "forced_alarm": False,
        "pulse_ms": 0,
        "window_ms": 5000,
    }
    if release["settings"]:
        stored = json.loads(Storage().read(release["settings"]))
        for key in settings:
            settings[key] = stored.get(key, settings[key])
    settings.update(format=1, kind=release["kind"], free_exit=release["wiring"].get("free_exit", False))
    settings.update(rules=[], schedules=[], holidays=[], schedules_without_clock=False)
    settings.update(free=None, free_needs_card=False)
    settings.update(fare=0, fares=[], passback="off", passback_minutes=0, forgiven=0)
    return json.dumps(settings).encode()


class _Flash(Storage):
    """The real files, but for the settings and the card list, which is empty."""

    def __init__(self, cards_path: str, settings: bytes) -> None:
        Storage.__init__(self)
        self._stand_ins = {_SETTINGS: settings, cards_path: pack([])}

    def open(self, path: str) -> "BinaryIO":
        return io.BytesIO(self._stand_ins[path]) if path in self._stand_ins else Storage.open(self, path)
