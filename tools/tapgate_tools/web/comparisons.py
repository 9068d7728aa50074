"""How each door differs from the site. In a large site that takes seconds, so no page waits for it."""

import time
from concurrent.futures import Future, wait
from pathlib import Path
from threading import Lock, Thread

from tapgate_tools.actions.failures import sentence_for
from tapgate_tools.actions.records import door_record
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, door_data, status
from tapgate_tools.site.stamp import stamp_of

_WAIT_S = 0.08
_KEEP_S = 60.0  # passes run out by themselves

Compared = dict[str, dict[str, object] | str]  # by door; a sentence where its data cannot be made


class Comparisons:
    def __init__(self) -> None:
        self._lock = Lock()
        self._running: Future[None] | None = None
        self._last: tuple[object, float, Compared] = None, 0.0, {}

    def of(self, site: Site) -> Compared:
        """Empty while it is being worked out. What was true before a change is never given after it."""
        stamp = stamp_of(site)
        with self._lock:
            is_due = self._last[0] != stamp or time.monotonic() - self._last[1] > _KEEP_S
            started = None
            if is_due and (self._running is None or self._running.done()):
                started = self._running = Future()
                Thread(target=self._compare, args=(site.folder, started), daemon=True).start()
        if started:
            wait([started], _WAIT_S)
        last_stamp, _, compared = self._last
        return compared if last_stamp == stamp else {}

    def _compare(self, folder: Path, done: Future[None]) -> None:
        try:
            with Site.read(folder) as site:
                stamp = stamp_of(site)
                lists: door_data.Lists = {}
                compared = {door: _status(site, door, lists) for door in site.config.doors}
            self._last = stamp, time.monotonic(), compared
        finally:
            done.set_result(None)


def _status(site: Site, door: str, lists: door_data.Lists) -> dict[str, object] | str:
    try:
        return door_record(site, door, status.of_door(site, door, lists))
    except ToolError as error:
        return sentence_for(error)
