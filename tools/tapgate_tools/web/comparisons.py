"""How each door differs from the site. In a large site that takes seconds, so no page waits for it."""

import json
import subprocess
import sys
import time
from pathlib import Path
from threading import Lock, Thread

from tapgate_tools.actions.failures import EXPECTED, sentence_for
from tapgate_tools.actions.records import door_records
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.site.stamp import stamp_of

_WAIT_S = 0.1
_KEEP_S = 60.0  # passes run out by themselves
_SMALL = 3000  # cards times doors

Compared = dict[str, dict[str, object]] | str  # records by door, or a sentence on why there are none


class Comparisons:
    def __init__(self) -> None:
        self._lock = Lock()
        self._worker: Thread | None = None
        self._last: tuple[object, float, Compared] = None, 0.0, {}

    def of(self, site: Site) -> Compared:
        """Empty while it is being worked out. What was true before a change is never given after it."""
        stamp = stamp_of(site)
        with self._lock:
            is_due = self._last[0] != stamp or time.monotonic() - self._last[1] > _KEEP_S
            if is_due and not (self._worker and self._worker.is_alive()):
                (cards,) = site.db.execute("SELECT count(*) FROM cards").fetchone()
                is_small = cards * len(site.config.doors) <= _SMALL
                self._worker = Thread(target=self._compare, args=(site.folder, stamp, is_small), daemon=True)
                self._worker.start()
                self._worker.join(_WAIT_S if is_small else 0)
        last_stamp, _, compared = self._last
        return compared if last_stamp == stamp else {}

    def _compare(self, folder: Path, stamp: object, is_small: bool) -> None:
        try:
            records = _here(folder) if is_small else _in_another_process(folder)
            compared: Compared = {str(record["door"]): record for record in records}
        except EXPECTED as error:
            compared = sentence_for(error)
        self._last = stamp, time.monotonic(), compared


def _here(folder: Path) -> list[dict[str, object]]:
    with Site.read(folder) as site:
        return door_records(site)


def _in_another_process(folder: Path) -> list[dict[str, object]]:
    """In this one it would take turns with the hub, just when that has a change to send."""
    command = [sys.executable, "-P", "-m", "tapgate_tools", "--site", str(folder), "status", "--json"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ToolError(done.stderr.strip().rpartition("\n")[2] or "The doors could not be compared.")
    return [json.loads(line) for line in done.stdout.splitlines()]
