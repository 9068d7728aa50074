"""Runs the newest release whose files are whole. However that ends, the door ends locked and in standby."""

import select
import sys
import time
from binascii import crc32

import machine
import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:  # on a board, boot.py and main.py share their globals
    from typing import Any

    from boot import read_release, standby, working_room

WATCHDOG_MS = 8000  # the slowest flash write must fit; a Pico allows 8388
CRASH_PAUSE_MS = 5000  # a fault that repeats must not wear out the flash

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


def is_whole(release: "Any") -> bool:
    block = memoryview(bytearray(1024))
    for path, expected in release["files"].items():
        checksum = 0
        with open(path, "rb") as file:
            while size := file.readinto(block):
                checksum = crc32(block[:size], checksum)
        if checksum != expected:
            return False
    return True


def start_radio() -> "Any":
    """Before the heap grows into what an ESP32's radio needs, and while standby still serves the exit."""
    try:
        import network

        wlan = network.WLAN(network.STA_IF)
        wlan.active(True)
        wlan.config(pm=wlan.PM_NONE)  # a Pico W that saves power can go deaf
    except Exception as error:
        print("tapgate: no radio:", repr(error))
        return None
    while standby.exit_ms:  # the controller would lock the door on someone who is leaving
        time.sleep_ms(20)
    return wlan


def start(name: str) -> "Any":
    """The controller of one release, or None."""
    release = read_release(name)
    try:
        if not (release and release["format"] == 1 and is_whole(release)):
            return None
        if release.get("radio"):
            release["radio"] = start_radio()
        sys.path.insert(0, release["firmware"])
        from tapgate import app

        release["wiring"] = standby.wiring  # the wires are as the newest release says
        if name == "release":  # an older release must not tell the site that the newest is running
            release["typed"] = typed
        standby.end()
        controller = app.build(machine, time, release, None, show)
        del app.build  # see main()
        if archive := getattr(sys.modules["tapgate"], "archive", None):  # the first release has none
            archive.close()
    except Exception as error:
        print("tapgate:", name, "failed:", repr(error))
        standby.begin()
        for module in [module for module in sys.modules if module.split(".")[0] in ("m102", "tapgate")]:
            del sys.modules[module]
        return None
    if name != "release":
        controller.recorder.fault("old_release")
    print("tapgate running", release["firmware"], release["settings"], release["cards"])
    return controller


def run(controller: "Any") -> None:
    watchdog = machine.WDT(timeout=WATCHDOG_MS)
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
    crashed = False
    try:
        controller = start("release") or start("release.old")
        for name in ("start", "start_radio", "is_whole", "read_release", "restore_clock"):
            del globals()[name]  # code takes heap, and these have done their work
        working_room.clear()
        if controller:
            run(controller)
        print("tapgate cannot start: no release is whole; run tapgate flash")
    except Exception as error:
        crashed = True
        sys.print_exception(error)
    finally:
        micropython.kbd_intr(-1)  # a second Ctrl-C must not cut this short
        try:
            standby.begin()
            if controller:
                controller.stop(crashed)
        except Exception as error:
            sys.print_exception(error)
        micropython.kbd_intr(3)
    if crashed:
        time.sleep_ms(CRASH_PAUSE_MS)
        machine.soft_reset()


main()
