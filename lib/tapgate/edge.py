"""The board as the controller sees it. `machine` and `time` are passed in, so a PC can stand in for them."""

import gc
import sys

from m102.link import Link
from tapgate.clock import Clock, seconds_of
from tapgate.gate import EXIT_LOCK, LOCK
from tapgate.inputs import Switch
from tapgate.recorder import Recorder
from tapgate.signals import BUZZER, GREEN, RED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_PULL_UP = range(34, 40)  # an ESP32 has none to ask for on these pins, and no other board has inputs there


class Hardware:
    def __init__(self, machine: "Any", time: "Any", wiring: "dict[str, Any]", signals: str) -> None:
        pin = machine.Pin

        def output(name: str, level: int = 0) -> "Any":
            return _unwired if wiring[name] is None else pin(wiring[name], pin.OUT, value=level)

        def switch(name: str, on_level: int) -> Switch:
            return Switch(None if wiring[name] is None else pulled_up(pin, wiring[name]), on_level)

        self._locked_level = 1 - wiring["release_level"]
        self._lock = output("lock", self._locked_level)
        self._exit_lock = output("exit_lock", self._locked_level)
        self._alarm = output("alarm")
        self._green, self._red, self._buzzer = output("green"), output("red"), output("buzzer")
        self._board_signals = signals != "module"
        self.module_signals = signals != "board"
        self.button = switch("button", 0)
        self.exit_sensor = bool(wiring.get("exit_sensor"))  # in the button's place
        self.contact = switch("contact", wiring["contact_level"])
        self.fire = switch("fire", wiring["fire_level"])

        self.ticks_ms = time.ticks_ms
        self.sleep_ms = time.sleep_ms
        receive = pulled_up(pin, wiring["rx"])  # it floats while a transceiver is sending
        uart = machine.UART(wiring["uart"], 115200, tx=pin(wiring["tx"]), rx=receive)
        self.link = Link(uart, output("direction"), time.ticks_ms)
        self._rtc = machine.RTC()
        self.board_time = seconds_of(self._rtc.datetime())
        self._i2c = None
        if wiring["sda"] is not None:
            self._i2c = machine.SoftI2C(scl=pin(wiring["scl"]), sda=pin(wiring["sda"]), freq=100_000)

    def drive_locks(self, released: int) -> None:
        self._lock(self._locked_level ^ (released & LOCK))
        self._exit_lock(self._locked_level ^ (1 if released & EXIT_LOCK else 0))

    def drive_signals(self, outputs: int, alarm: bool) -> None:
        self._alarm(alarm)
        if self._board_signals:
            self._green(outputs & GREEN)
            self._red(outputs & RED)
            self._buzzer(outputs & BUZZER)

    def correct(self, clock: Clock, recorder: Recorder, now: bool = False) -> bool:
        """Set `clock` from the DS3231, once an hour or until it is set. True if the chip was asked."""
        if self._i2c is None or not (now or clock.minute % 60 == 30 or not clock.is_set):
            return False
        from tapgate import ds3231

        try:
            seconds = seconds_of(ds3231.read(self._i2c))
        except OSError:
            seconds = None
        if seconds is not None:
            clock.set(seconds)
        recorder.fault("clock", seconds is None)
        return True

    def keep_time(self, moment: "tuple[int, ...]") -> bool:
        """Set the clocks that outlast a restart. False if the DS3231 does not answer."""
        self._rtc.datetime(moment)
        if self._i2c is not None:
            from tapgate import ds3231

            try:
                ds3231.write(self._i2c, moment)
            except OSError:
                return False
        return True

    def forget_time(self) -> None:
        """Unset the board's clock, so that no later start believes it either."""
        self._rtc.datetime((2021, 1, 1, 4, 0, 0, 0, 0))
        self.board_time = None

    def collect(self) -> None:
        if sys.implementation.name == "micropython":  # CPython's is slow, and not needed
            gc.collect()


def pulled_up(pin: "Any", number: int) -> "Any":
    return pin(number, pin.IN) if number in NO_PULL_UP else pin(number, pin.IN, pin.PULL_UP)


def _unwired(level: int) -> None:
    pass
