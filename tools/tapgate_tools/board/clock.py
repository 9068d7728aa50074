"""The board's clock and its DS3231, which both hold UTC."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from tapgate.clock import seconds_of
from tapgate_tools.board.connection import BoardError, Console
from tapgate_tools.board.release import Release
from tapgate_tools.board.remote import ask

Now = Callable[[], float]  # like time.time

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
_TOLERANCE_S = 60


def read_clock(console: Console, release: Release) -> int | None:
    """The time that the door goes by, in seconds since 2000; None if it has none."""
    if release.manifest["wiring"]["sda"] is not None:
        with suppress(BoardError):
            open_ds3231(console, release)
            if seconds := seconds_of(ask(console, "ds3231.read(i2c)")):
                return seconds
    return seconds_of(ask(console, "__import__('machine').RTC().datetime()"))


def how_far_off(door_seconds: int | None, now: Now) -> str | None:
    """A warning about a clock that is being put right. None if it was near enough."""
    if door_seconds is None:
        return "The door had lost the time, as it does in a power cut without a DS3231."
    error = round(door_seconds + _EPOCH - now())
    if abs(error) <= _TOLERANCE_S:
        return None
    minutes = round(abs(error) / 60)
    parts = ((minutes // 1440, "day"), (minutes // 60 % 24, "hour"), (minutes % 60, "minute"))
    span = " ".join(f"{number:,} {unit}{'s' * (number != 1)}" for number, unit in parts if number)
    side = "ahead of" if error > 0 else "behind"
    return f"The door's clock was {span} {side} this PC's; its schedules and the times in its log were too."


def set_clock(console: Console, now: Now) -> None:
    console.insist(lambda: console.run(f"import machine; machine.RTC().datetime({_rtc_tuple(now())})"))


def set_ds3231(console: Console, release: Release, now: Now) -> bool:
    """False if the chip does not answer."""
    try:
        open_ds3231(console, release)
        console.insist(lambda: console.run(f"ds3231.write(i2c, {_rtc_tuple(now())})"))
    except BoardError:
        return False
    return True


def open_ds3231(console: Console, release: Release) -> None:
    """Define `ds3231` and `i2c` on the board."""
    scl, sda = (release.manifest["wiring"][pin] for pin in ("scl", "sda"))
    console.tell(
        f"import sys, machine; sys.path.insert(0, {release.firmware!r})\n"
        "for name in ('tapgate', 'tapgate.ds3231'): sys.modules.pop(name, None)\n"  # another release's
        "from tapgate import ds3231\n"
        f"i2c = machine.SoftI2C(scl=machine.Pin({scl}), sda=machine.Pin({sda}), freq=100000)"
    )


def _rtc_tuple(seconds: float) -> tuple[int, ...]:
    now = datetime.fromtimestamp(round(seconds), UTC)
    return (now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0)
