"""What `doctor --report` saves for a bug report.

It is meant to be published, so it takes only what is known to hold no key, name or UID. Text that comes
from a board or a site is never copied as it is.
"""

import json
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from statistics import median
from typing import Any
from zoneinfo import ZoneInfo

from m102 import access
from m102.errors import M102Error
from m102.link import BAD_FRAME, NO_REPLY, Link
from m102.reader import Reader
from tapgate_tools import files
from tapgate_tools.board import journal
from tapgate_tools.board.connection import Console
from tapgate_tools.board.remote import Board, ask
from tapgate_tools.board.remote_uart import RemoteUart
from tapgate_tools.errors import ToolError
from tapgate_tools.site import times

_MARK = "tapgate_report"
_PACKAGES = ("tapgate", "mpremote", "mpy-cross", "pyserial")
_CRASH_FILE = "crash"
_FAULT_EVENTS = ("fault", "recovered", "started")
_FAULTS_KEPT = 30
_SEGMENTS_SEARCHED = 4
_ROUNDS = 5
_BLOCK = 4
_SET_BAUD = 0x15
_OUTCOMES = {0: "ok", NO_REPLY: "no reply", BAD_FRAME: "damaged"}
# An exception's own text could quote the settings, so only its kind and a few fixed texts are kept.
_TRACEBACK_LINE = re.compile(
    r'Traceback \(most recent call last\):|  File "[\w./<>-]+"(, line \d+)?(, in [\w<>]+)?$'
    r"|OSError: (\[Errno \d+\] [A-Z]+|\d{1,3})$|MemoryError: memory allocation failed, allocating \d+ bytes$"
    r"|[A-Z][A-Za-z0-9]{1,30}(?=: |$)"
)


class TimedReader(Reader):
    """Keeps how long each reply took, from the end of the request to the reply's last byte."""

    def __init__(self, link: Link, address: int) -> None:
        super().__init__(link, address)
        self.times_us: dict[tuple[int, int], list[int]] = {}  # by command and status

    def exchange(self, command: int, request: bytes, timeout_ms: int) -> int:
        status = super().exchange(command, request, timeout_ms)
        uart: RemoteUart = self.link.uart
        self.times_us.setdefault((command, status), []).append(uart.reply_us)
        return status


class BenchReport:
    def __init__(self) -> None:
        versions = {"python": platform.python_version(), "system": platform.platform()}
        for package in _PACKAGES:
            with suppress(PackageNotFoundError):
                versions[package] = version(package)
        self.facts: dict[str, Any] = {_MARK: 1, "finished": False, "versions": versions, "checks": []}

    def note_check(self, check: str, status: str) -> None:
        """Without the detail, which may name the door or the network."""
        self.facts["checks"].append({"check": check, "status": status})

    def note_board(self, console: Console) -> None:
        """Between Ctrl-C and the soft reset, while the door's objects are still on the heap."""
        used, free = ask(console, "(__import__('gc').mem_alloc(), __import__('gc').mem_free())")
        self.facts["heap"] = {"used": used, "free": free}
        self.facts["versions"]["micropython"], self.facts["board"] = ask(
            console, "(__import__('sys').version, __import__('os').uname().machine)"
        )

    def note_files(self, board: Board, firmware: str | None) -> None:
        self.facts["versions"]["firmware"] = firmware
        block_bytes, blocks, free = board.space()
        self.facts["flash"] = {"used": (blocks - free) * block_bytes, "free": free * block_bytes}
        faults = [event for event in journal.newest(board, _SEGMENTS_SEARCHED) if event.name in _FAULT_EVENTS]
        self.facts["faults"] = [
            {
                "time": times.iso_time(event.time if event.timed else None, ZoneInfo("UTC")),
                "event": event.name,
                "reason": event.reason,
            }
            for event in faults[-_FAULTS_KEPT:]
        ]
        self.facts["crash"] = without_values((board.read(_CRASH_FILE) or b"").decode(errors="replace"))

    def note_reader(self, role: str, reader: TimedReader) -> None:
        """A blank Classic on the module also gives the times of a tap."""
        if all(status < 0 for _, status in reader.times_us):
            return  # it never answered, as its check says
        reader.times_us.pop((_SET_BAUD, NO_REPLY), None)  # finding the module's rate takes some silences
        model = None
        with suppress(M102Error):
            model = reader.model().hex().upper()
        for _ in range(_ROUNDS):
            with suppress(M102Error):
                reader.request()
                reader.select(reader.anticollision())
                reader.authenticate(_BLOCK, access.FACTORY_KEY)
                reader.read_block(_BLOCK)
        replies = [_reply_times(*key, times_us) for key, times_us in reader.times_us.items()]
        self.facts[role] = {"model": model, "two_byte_length": reader.wide, "replies": replies}


def _reply_times(command: int, status: int, times_us: list[int]) -> dict[str, Any]:
    row = {
        "command": f"{command:02X}",
        "status": _OUTCOMES.get(status, f"{status:02X}"),
        "count": len(times_us),
    }
    if status == NO_REPLY:
        return row
    return row | {"least_us": min(times_us), "median_us": round(median(times_us)), "most_us": max(times_us)}


def without_values(traceback: str) -> list[str]:
    """The files and lines of a traceback, and the kind of its exception."""
    kept = []
    for line in traceback.splitlines():
        if found := _TRACEBACK_LINE.match(line):
            kept.append(found[0])
            if not line.startswith(("Traceback", "  File")):
                break  # further lines are the rest of the exception's text
    return kept


@contextmanager
def saving(path: Path) -> Iterator[BenchReport]:
    """The report is saved even if the checks break off, which is when it is needed most."""
    if path.exists() and not _is_report(path):
        raise ToolError(f"{path} exists and is not a report; choose another file name.")
    report = BenchReport()

    def save() -> None:
        files.write_text(path, json.dumps(report.facts, indent=2) + "\n")

    save()  # so that a wrong path shows before the door is stopped
    try:
        yield report
        report.facts["finished"] = True
    finally:
        save()


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(40)
    return not start or _MARK.encode() in start
