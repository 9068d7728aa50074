"""As much of a Pico's `machine` as the firmware uses. Levels and the watchdog outlive a soft reset."""

import sys
from binascii import hexlify, unhexlify

import outside

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PWRON_RESET, WDT_RESET = 1, 3
_BYTES_PER_READ = 8  # so that replies come in pieces

levels: dict[int, int] = {}


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = 0, 1, 1, 4

    def __init__(self, number: int, mode: int = IN, pull: int = 0, value: int | None = None) -> None:
        self.number = number
        self(value)

    def __call__(self, level: int | None = None) -> int:
        if level is not None and levels.get(self.number) != bool(level):
            levels[self.number] = int(bool(level))
            outside.call("pin", self.number, levels[self.number])
        return levels.get(self.number, 1)

    def irq(self, handler: "Callable | None", trigger: int = 0, hard: bool = False) -> None:
        """Nothing pulses a pin of this board."""


class UART:
    def __init__(self, number: int, baudrate: int, **pins: Pin) -> None:
        self.init(baudrate)

    def init(self, baudrate: int) -> None:
        self.baudrate = baudrate
        self.received = b""

    def write(self, data: bytes) -> None:
        self.received += unhexlify(outside.call("uart", self.baudrate, hexlify(data).decode()))
        outside.wait_us(len(data) * 10_000_000 // self.baudrate)

    def flush(self) -> None:
        pass

    def any(self) -> int:
        count = min(len(self.received), _BYTES_PER_READ)
        outside.wait_us(count * 10_000_000 // self.baudrate or 1000)
        return count

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self.received = self.received[:count], self.received[count:]
        return count


class Timer:
    def __init__(self, number: int) -> None:
        pass

    def init(self, period: int, callback: "Callable") -> None:
        self.period_us, self.callback = period * 1000, callback
        self.feed()
        outside.timers.append(self)

    def deinit(self) -> None:
        outside.timers.remove(self)

    def feed(self) -> None:
        self.due_us = outside.now_us + self.period_us

    def run_if_due(self) -> None:
        if outside.now_us >= self.due_us:
            self.feed()
            self.callback(self)


class WDT(Timer):
    def __init__(self, timeout: int) -> None:
        outside.timers[:] = [timer for timer in outside.timers if not isinstance(timer, WDT)]
        self.init(timeout, lambda _: reset())


class RTC:
    def datetime(self, moment: tuple | None = None) -> tuple:
        return tuple(outside.call("rtc", moment))


class SoftI2C:
    def __init__(self, **pins: object) -> None:
        pass

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return self._transfer(address, register, [], count)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._transfer(address, register, list(data), 0)

    def _transfer(self, *request: object) -> bytes:
        answer = outside.call("i2c", *request)
        if answer is None:
            raise OSError(19)  # ENODEV
        return bytes(answer)


def reset() -> None:
    outside.call("reset")


def reset_cause() -> int:
    return int(sys.argv[4])


def soft_reset() -> None:
    raise SystemExit
