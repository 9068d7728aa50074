"""Runs the newest release, as far as it is whole. However that ends, the door ends locked and in standby."""

import gc
import io
import os
import select
import sys
import time
from binascii import crc32

import machine
import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:  # on a board, boot.py and main.py share their globals
    from collections.abc import Iterator
    from typing import Any

    from boot import MANY_TIMER_STARTS, read_release, restart, standby, working_room

WATCHDOG_MS = 8000  # the slowest flash write must fit; a Pico allows 8388
CRASH_PAUSE_MS = 5000  # a fault that repeats must not wear out the flash
TIGHT_HEAP = 128 * 1024  # as on an ESP32 whose radio is on
CRASH_FILE = "crash"
RELEASES = ("release", "release.old")

watchdog = machine.WDT(timeout=WATCHDOG_MS)  # first, so that a start that hangs is ended too
screen = select.poll()
screen.register(sys.stdout, select.POLLOUT)
stalled_at = None
keyboard = select.poll()
keyboard.register(sys.stdin.buffer, select.POLLIN)
key = bytearray(1)


def show(line: str) -> None:
    """A terminal that has stopped reading would hold the door up for a second a line."""
    global stalled_at
    now = time.ticks_ms()
    if screen.poll(0) and (stalled_at is None or abs(time.ticks_diff(now, stalled_at)) > 60_000):
        print(line)
        # An ESP32 always claims to have room, so only the time that it took can tell.
        stalled_at = now if time.ticks_diff(time.ticks_ms(), now) > 100 else None


def typed() -> int:
    """The next byte from the console, or -1 if none is waiting."""
    for stream, _ in keyboard.ipoll(0):
        stream.readinto(key)
        return key[0]
    return -1


def is_whole(release: "Any", part: str = "") -> bool:
    """Checks the files whose paths start with `part`."""
    block = memoryview(bytearray(1024))
    try:
        for path, expected in release["files"].items():
            if path.startswith(part):
                checksum = 0
                with open(path, "rb") as file:
                    while size := file.readinto(block):
                        checksum = crc32(block[:size], checksum)
                watchdog.feed()
                if checksum != expected:
                    return False
    except OSError:
        return False
    return True


def data_of(release: "Any") -> "list[Any]":
    files = release["files"]
    return [(release[key], files[release[key]]) for key in ("settings", "cards")] + [
        release.get("changes") or ""
    ]


def choices() -> "Iterator[tuple[Any, str | None]]":
    """The releases to try, each with its fault. Older data may admit a revoked card, so it admits nobody."""
    new, old = [found if found and found["format"] == 1 else None for found in map(read_release, RELEASES)]
    if new and is_whole(new):
        yield new, None
    if new and old and data_of(old) == data_of(new) and is_whole(old):
        yield old, "old_release"
    readable = [release for release in (new, old) if release]
    for release in readable:
        if is_whole(release, release["firmware"]):
            whole = [other["settings"] for other in readable if is_whole(other, other["settings"])]
            yield (
                dict(readable[0], firmware=release["firmware"], settings=whole and whole[0], radio=0),
                "damaged",
            )


def start_radio() -> "Any":
    """Before the heap grows into what an ESP32's radio needs, and while standby still serves the exit."""
    try:
        import network

        wlan = network.WLAN(network.STA_IF)
        watchdog.feed()
        wlan.active(True)
        wlan.config(pm=wlan.PM_NONE)  # a Pico W that saves power can go deaf
    except Exception as error:
        print("tapgate: no radio:", repr(error))
        return None
    while standby.exit_ms:  # the controller would lock the door on someone who is leaving
        time.sleep_ms(20)
        watchdog.feed()
    return wlan


def start(release: "Any", fault: "str | None") -> "Any":
    """The controller of one release, or None."""
    try:
        if release.get("radio"):
            release["radio"] = start_radio()
            if gc.mem_free() < TIGHT_HEAP:  # code that is loaded among garbage leaves no large gap
                gc.threshold(6000)
        sys.path.insert(0, release["firmware"])
        if fault == "damaged":
            from tapgate import rescue as app
        else:
            from tapgate import app  # type: ignore[no-redef]

        release["wiring"] = standby.wiring  # the wires are as the newest release says
        if not fault:  # an older release must not tell the site that the newest is running
            release["typed"] = typed
        watchdog.feed()
        standby.end()
        controller = app.build(machine, time, release, None, show)
        del app.build  # see main()
        if not fault:  # the rest of that module too. New settings load it again.
            del sys.modules["tapgate.app"], sys.modules["tapgate"].app  # type: ignore[attr-defined]
        if archive := getattr(sys.modules["tapgate"], "archive", None):  # the first release has none
            archive.close()
    except Exception as error:
        print("tapgate:", release["firmware"], "failed:", repr(error))
        standby.begin()
        machine.WDT(timeout=WATCHDOG_MS)  # standby has paused it
        keep_traceback(error)
        for module in [module for module in sys.modules if module.split(".")[0] in ("m102", "tapgate")]:
            del sys.modules[module]
        return None
    if fault:
        controller.recorder.fault(fault)
    return controller


def keep_traceback(error: Exception) -> None:
    """For `tapgate doctor --report`. The exception's own text may quote a key or a UID, so it is left out."""
    try:
        printed = io.StringIO()
        sys.print_exception(error, printed)
        text = printed.getvalue()
        name = type(error).__name__
        text = text[: text.find("\n" + name) + 1] + name + "\n"
        if CRASH_FILE in os.listdir():
            with open(CRASH_FILE, "rb") as kept:
                if kept.read() == text.encode():  # a crash that repeats must not wear out the flash
                    return
        with open(CRASH_FILE, "w") as file:
            file.write(text)
    except (OSError, MemoryError):
        pass


def start_best() -> "tuple[Any, str]":
    """A controller, if any starts, and what it runs."""
    for release, fault in choices():
        if controller := start(release, fault):
            working_room.clear()
            gc.threshold(-1)
            watchdog.feed()
            names = (
                "for the exit only"
                if fault == "damaged"
                else "{firmware} {settings} {cards}".format(**release)
            )
            return controller, names
    return None, ""


def run(controller: "Any") -> None:
    reads_console = getattr(controller, "inbox", None)  # the first release's has no such thing
    while True:
        controller.step()
        watchdog.feed()
        # Unread input would fill the USB buffer, and then Ctrl-C could not get in.
        for _ in range(0 if reads_console else 64):
            if typed() < 0:
                break


def main() -> None:
    controller = None
    crashed = None
    try:
        if standby.timer_starts >= MANY_TIMER_STARTS:
            restart()
        controller, names = start_best()
        for (
            name
        ) in "start_best start start_radio choices data_of is_whole read_release restore_clock".split():  # noqa: SIM905
            del globals()[name]  # code takes heap, and these have done their work
        if controller:
            if hasattr(controller, "settle"):  # the first release cannot
                controller.settle()
            print("tapgate running", names)
            run(controller)
        print("tapgate cannot start: no release is whole; run tapgate flash")
    except Exception as error:
        crashed = error
        sys.print_exception(error)
    finally:
        micropython.kbd_intr(-1)  # a second Ctrl-C must not cut this short
        try:
            standby.begin()
            if controller:
                controller.stop(bool(crashed))
        except Exception as error:
            sys.print_exception(error)
        micropython.kbd_intr(3)
    if crashed:
        keep_traceback(crashed)
        time.sleep_ms(CRASH_PAUSE_MS)
        machine.soft_reset()


main()
