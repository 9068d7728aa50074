"""A site, a desk reader and an emulated Pico, worked through the real command line."""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench.desk_reader import serve_module
from bench.littlefs import file_system
from bench.pico import LOCK_PIN, Pico, Tap
from tapgate_tools.board.compiler import firmware_files
from tapgate_tools.board.visit import files_for_blank_board
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site, door_data

TAPGATE = (sys.executable, "-m", "tapgate_tools")
_SETTLE_S = 0.15  # for the door to find its module


def flashed(folder: Path, door: str = "main") -> bytes:
    """The file system that `tapgate flash` would leave on a new Pico, without the wait."""
    with Site.open(folder) as site:
        return file_system(files_for_blank_board(site, door_data.build(site, door), firmware_files("armv6m")))


def at_pc(folder: Path, *arguments: object) -> str:
    words = [*TAPGATE, "--site", str(folder), *map(str, arguments)]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def at_desk(folder: Path, card: Any, *arguments: object) -> str:
    module = SimModule()
    module.present(card)
    with serve_module(module) as url:
        return at_pc(folder, *arguments, "--reader", url)


class Door(Pico):
    """A Pico whose module answers from address FFFF and powers up at 19200 baud."""

    def __init__(self, folder: Path, file_system: bytes | None = None, name: str = "main") -> None:
        self.module = SimModule(address=0xFFFF, baud=19200)
        super().__init__(self.module, file_system)
        self.folder = folder
        self.name = name
        if file_system:
            self.wait_until_running()

    def wait_until_running(self, seconds: float = 5) -> None:
        seen = len(self.console.output)
        started = self.run(seconds, lambda: self.console.output.find(b"tapgate running", seen) >= 0)
        assert started, self.console.output[seen:]
        self.run(_SETTLE_S)

    def try_visit(
        self, command: str, meanwhile: Callable[[], object] = lambda: None, options: tuple[str, ...] = ()
    ) -> subprocess.CompletedProcess[str]:
        words = ("--site", self.folder, command, self.name, "--port", self.console.url, *options)
        return self.command(*TAPGATE, *words, meanwhile=meanwhile)

    def visit(self, command: str, *options: str) -> str:
        done = self.try_visit(command, options=options)
        assert done.returncode == 0, done.stdout
        self.run(_SETTLE_S)
        return done.stdout

    def show(self, card: Any) -> Tap | None:
        """Tap a card, then wait until the door has locked and has seen the card leave."""
        tap = self.tap(card, seconds=0.2)
        self.run(0.7)
        assert self.run(5, lambda: not self.is_high(LOCK_PIN)), "the door did not lock again"
        return tap

    def log(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in at_pc(self.folder, "log", "--json").splitlines()]
