"""Runs at every reset, hard or soft: makes the outputs safe, then stands by until main.py takes over.

Standby needs no other file than a release's few lines, so that the exit works whatever else is
damaged, and while someone has the door stopped at the REPL.
"""

import gc
import json
import os
import sys
from binascii import crc32

import machine
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TICK_MS = 20
EXIT_MS = 3000
IDLE_SECONDS = 40  # with nothing executed at the REPL
LONGEST_SECONDS = 1800
CLOCK_NOTE = "clock"
# An ESP32 on MicroPython 1.26 to 1.28 stops its clock at the 255th start of a timer since a hard reset.
MANY_TIMER_STARTS = 200  # main.py resets the board at this many, which breaks off no sync
MOST_TIMER_STARTS = 240

# MicroPython searches the heap from its start for each allocation, which takes a Pico 0.2 ms once the
# firmware lies there. So the start is kept empty until main.py has loaded that, and then serves the taps.
gc.collect()
working_room = [None] * (6000 if sys.platform == "rp2" else 0)


def read_release(path: str) -> "Any":
    try:
        with open(path, "rb") as file:
            checksum, text = file.read(8), file.read()
        return json.loads(text) if int(checksum, 16) == crc32(text) else None
    except (OSError, ValueError):
        return None


class Standby:
    def __init__(self, wiring: "Any") -> None:
        self.wiring = wiring
        self.locks: list[Pin] = []
        self.timer: Any = None
        self.timer_starts = 0
        if sys.platform == "esp32" and machine.reset_cause() == machine.SOFT_RESET:
            self.timer_starts = sum(machine.RTC().memory())  # one byte, or none

    def begin(self) -> None:
        wiring = self.wiring
        self.locked = 1 - wiring.get("release_level", 1)
        self.locks = self.outputs(("lock", "exit_lock"), self.locked)
        self.outputs(("alarm", "green", "red", "buzzer", "direction"), 0)
        self.button, self.fire = [
            None if wiring.get(name) is None else Pin(wiring[name], Pin.IN, Pin.PULL_UP)
            for name in ("button", "fire")
        ]
        self.pressed_ticks = 2  # a button found pressed may be stuck
        self.fire_ticks = self.exit_ms = self.ticks = self.idle_seconds = self.heap = 0
        pause_watchdog()
        self.end()
        if sys.platform == "esp32":
            self.timer_starts += 1
            machine.RTC().memory(bytes((min(self.timer_starts, MOST_TIMER_STARTS),)))
            if self.timer_starts >= MOST_TIMER_STARTS:
                restart()
        self.timer = machine.Timer(0 if sys.platform == "esp32" else -1)
        self.timer.init(period=TICK_MS, callback=self.tick)

    def end(self) -> None:
        if self.timer:
            self.timer.deinit()
            self.timer = None

    def outputs(self, names: "tuple[str, ...]", level: int) -> "list[Pin]":
        return [
            Pin(self.wiring[name], Pin.OUT, value=level)
            for name in names
            if self.wiring.get(name) is not None
        ]

    def tick(self, _: object) -> None:
        if not self.timer:  # it was already queued when standby ended
            return
        self.pressed_ticks = self.pressed_ticks + 1 if self.button and not self.button() else 0
        self.fire_ticks = self.fire_ticks + 1 if self.fire and self.fire() == self.wiring["fire_level"] else 0
        leaving = self.pressed_ticks == 2 or (self.pressed_ticks > 2 and self.wiring.get("exit_sensor"))
        self.exit_ms = EXIT_MS if leaving else max(0, self.exit_ms - TICK_MS)
        for lock in self.locks:
            way_out = self.exit_ms > 0 or self.wiring.get("free_exit", False)
            released = self.fire_ticks >= 2 or (way_out and lock is self.locks[-1])
            lock(self.locked ^ released)

        self.ticks += 1
        if self.ticks % (1000 // TICK_MS) == 0:
            heap = gc.mem_alloc()  # anything run at the REPL allocates, and this method does not
            self.idle_seconds = self.idle_seconds + 1 if heap == self.heap else 0
            self.heap = heap
            overdue = self.idle_seconds >= IDLE_SECONDS or self.ticks > LONGEST_SECONDS * (1000 // TICK_MS)
            if overdue and not (self.exit_ms or self.fire_ticks):
                restart()


def pause_watchdog() -> None:
    """machine.WDT cannot be stopped, and outlives a soft reset."""
    if sys.platform == "rp2":
        control = 0x400D8000 if "RP2350" in os.uname().machine else 0x40058000
        machine.mem32[control] &= 0x3FFFFFFF  # clears ENABLE, and leaves TRIGGER alone
    else:
        machine.WDT(timeout=2 * LONGEST_SECONDS * 1000)


def restart() -> None:
    """A hard reset is the only way out of the raw REPL. It costs a Pico its clock, so leave a note."""
    try:
        with open(CLOCK_NOTE, "w") as file:
            file.write(json.dumps(machine.RTC().datetime()))
    finally:
        machine.reset()


def restore_clock() -> None:
    try:
        with open(CLOCK_NOTE) as file:
            note = file.read()
        os.remove(CLOCK_NOTE)
        if machine.reset_cause() != machine.PWRON_RESET:  # after a power cut the note may be any age
            machine.RTC().datetime(tuple(json.loads(note)))
    except (OSError, ValueError):
        pass


standby = Standby((read_release("release") or read_release("release.old") or {}).get("wiring", {}))
standby.begin()
restore_clock()
