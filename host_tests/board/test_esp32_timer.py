"""boot.py and main.py on a stand-in for an ESP32 with MicroPython 1.26 to 1.28.

By ports/esp32/machine_timer.c, each Timer.init takes an 8-bit reference that only a hard reset gives back.
"""

import gc
import sys
from contextlib import suppress
from unittest.mock import MagicMock

import pytest

from tapgate_tools.resources import FIRMWARE


class HardReset(BaseException):
    pass


class Esp32:
    PWRON_RESET, HARD_RESET, SOFT_RESET = 1, 2, 5

    def __init__(self):
        self.cause, self.kept, self.now = self.PWRON_RESET, b"", (2027, 3, 1, 0, 12, 0, 0, 0)
        self.references = self.most = 0
        self.resets_in = []
        self.Pin = self.WDT = MagicMock()
        self.Timer = self.RTC = lambda *_: self

    def init(self, **_):
        self.references += 1
        self.most = max(self.most, self.references)

    def deinit(self):
        pass

    def memory(self, new=None):
        self.kept = new or self.kept
        return self.kept

    def datetime(self, new=None):
        self.now = new or self.now
        return self.now

    def reset_cause(self):
        return self.cause

    def reset(self):
        self.references, self.cause = 0, self.HARD_RESET
        raise HardReset

    def run(self, *names):
        """From a soft reset to the end of these files. A hard reset runs both of them again."""
        scope = {}
        with suppress(HardReset):
            for name in names:
                exec((FIRMWARE / name).read_text(), scope)
            self.cause = self.SOFT_RESET
            return
        self.resets_in.append(name)
        self.run("boot.py", "main.py")


@pytest.fixture
def esp32(tmp_path, monkeypatch):
    board = Esp32()
    monkeypatch.chdir(tmp_path)
    for name, module in {"machine": board, "micropython": MagicMock(), "select": MagicMock()}.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(sys, "platform", "esp32")
    monkeypatch.setattr(sys, "stdin", MagicMock())
    monkeypatch.setattr(gc, "collect", lambda: None)
    return board


def test_syncs_never_use_up_the_timer_and_none_is_broken_off(esp32):
    for _ in range(200):
        esp32.run("boot.py")  # the raw REPL's soft reset
        esp32.run("boot.py", "main.py")
    assert esp32.most < 255 and esp32.resets_in == ["main.py", "main.py"]


def test_nor_do_soft_resets_that_never_start_the_door(esp32):
    for _ in range(300):
        esp32.run("boot.py")
    assert esp32.most < 255 and esp32.resets_in == ["boot.py"]
