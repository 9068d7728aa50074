"""A virtual board that starts from its release file and has a console, as a flashed one does."""

import json
import time
from collections import deque
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from tapgate.journal_format import CONSOLE_PREFIX

from .board import VirtualBoard
from .bus import Bus
from .module import SimModule

_CHECKSUM_SIZE = 8
_CONSOLE_BYTES = 259  # as on an ESP32, which loses the rest
_OUTPUT_KEPT = 65536


class CabledBoard(VirtualBoard):
    """Its console is `serial`, which acts like a pyserial port. The board runs while that is being read."""

    def __init__(self, folder: Path, device: SimModule | Bus, now: datetime | None = None) -> None:
        super().__init__(folder, device, now)
        self.serial = _Port(self)
        self.typed: deque[int] = deque()
        self.output: deque[int] = deque(maxlen=_OUTPUT_KEPT)
        self._real_zero_s: float | None = None

    def write_files(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def power_up(self, after_cut: bool = True) -> None:
        """Also for a reset without warning. The board's clock is as it was."""
        self.storage.close()
        self.typed.clear()
        release = json.loads(self.storage.read("release")[_CHECKSUM_SIZE:])
        release["radio"] = None  # a rehearsal must not reach the real broker
        self.start(release | {"typed": lambda: self.typed.popleft() if self.typed else -1}, after_cut)
        self._print("tapgate running ")

    def keep_real_time(self) -> None:
        """From now on the board does not run ahead of the PC."""
        self._real_zero_s = time.monotonic() - self.now_us / 1e6

    def close(self) -> None:
        """What is only in RAM is saved, as if the board had stayed on."""
        if self.edges:
            self.controller.recorder.save(last=True)
        super().close()

    def _sleep_ms(self, ms: int) -> None:
        super()._sleep_ms(ms)
        if self._real_zero_s is not None:
            time.sleep(max(0.0, self._real_zero_s + self.now_us / 1e6 - time.monotonic()))

    def _print(self, line: str) -> None:
        self.output.extend(line.encode() + b"\r\n")
        if line.startswith(CONSOLE_PREFIX):
            super()._print(line)


class _Port:
    def __init__(self, board: CabledBoard) -> None:
        self._board = board
        self.timeout = 0.1

    @property
    def in_waiting(self) -> int:
        return len(self._board.output)

    def write(self, data: bytes) -> None:
        self._board.typed.extend(data[: _CONSOLE_BYTES - len(self._board.typed)])

    def read(self, count: int) -> bytes:
        board = self._board
        end_us = board.now_us + self.timeout * 1e6
        while len(board.output) < count and board.now_us < end_us:
            board.controller.step()
        return bytes(board.output.popleft() for _ in range(min(count, len(board.output))))
