# mypy: disable-error-code="attr-defined, name-defined, call-overload"
"""Does what MicroPython does on a Pico: mounts LittleFS, runs boot.py and main.py, and offers the REPL."""

import gc
import os
import sys

import fake_machine
import fake_network
import outside
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_BLOCK_BYTES = 4096
_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6
_RAW, _FRIENDLY, _INTERRUPT, _END, _PASTE = range(1, 6)


class Flash:
    """The other side holds the memory and does the writing, so it can count wear and cut the power."""

    def __init__(self) -> None:
        self.memory = open(int(sys.argv[3]), "rb")  # noqa: SIM115

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self.memory.seek(block * _BLOCK_BYTES + offset)
        self.memory.readinto(buffer)

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> int:
        return outside.call("program", block * _BLOCK_BYTES + offset, len(data), data=data)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            return outside.call("erase", block)
        if operation == _BLOCK_COUNT:
            return self.memory.seek(0, 2) // _BLOCK_BYTES
        return _BLOCK_BYTES if operation == _BLOCK_SIZE else 0


class PicoOs:
    machine = "simulated Pico with RP2040"

    def uname(self) -> "PicoOs":
        return self

    def __getattr__(self, name: str) -> object:
        return getattr(os, name)


class Console:
    """Stands in for `select`: outside.sleep_ms reads the console first, to find Ctrl-C."""

    POLLIN, POLLOUT = 1, 4

    def __init__(self) -> None:
        self._readable: tuple = ((self, self.POLLIN),)

    def poll(self, timeout: int = 0) -> "Console":
        """Makes a poll object; and as a poll object's method, says that the console takes output."""
        return self

    def register(self, stream: object, events: int) -> None:
        if stream is sys.stdin:  # the first release's main.py would go on to read the real one, and block
            self._readable = ()

    def ipoll(self, timeout: int) -> tuple:
        return self._readable if outside.unread else ()

    def readinto(self, key: bytearray) -> None:
        key[0] = outside.unread[0]
        outside.unread[:1] = b""


def mount() -> None:
    for _, mount_point in vfs.mount():
        vfs.umount(mount_point)
    try:
        files = vfs.VfsLfs2(flash, progsize=256)
    except OSError:
        vfs.VfsLfs2.mkfs(flash, progsize=256)
        files = vfs.VfsLfs2(flash, progsize=256)
    vfs.mount(files, "/")
    os.chdir("/")


def attempt(action: "Callable", before_traceback: str = "") -> bool:
    outside.interruptible = True
    try:
        action()
        sys.stdout.write(before_traceback)
        return True
    except (Exception, KeyboardInterrupt) as error:
        sys.stdout.write(before_traceback)
        sys.print_exception(error)
        return False
    finally:
        outside.interruptible = False


def run_file(name: str) -> bool:
    return name not in os.listdir() or attempt(lambda: execfile(name, scope))  # noqa: F821


def next_byte() -> int:
    while (byte := outside.typed()) is None:
        outside.sleep_ms(5)
    return byte


def raw_paste() -> None:
    sys.stdin.buffer.read(2)
    sys.stdout.buffer.write(b"R\1\xff\xff")  # a window that no command fills
    code = bytearray()
    while (byte := sys.stdin.buffer.read(1)[0]) != _END:
        code.append(byte)
    sys.stdout.write("\4")
    attempt(lambda: exec(code.decode(), scope), "\4")
    sys.stdout.write("\4>")


def repl() -> None:
    """Enough of it for mpremote. Returns for a soft reset."""
    global raw
    key = _RAW if raw else _FRIENDLY
    while key != _END:
        if key in (_RAW, _FRIENDLY):
            raw = key == _RAW
            sys.stdout.write("raw REPL; CTRL-B to exit\r\n>" if raw else "\r\n>>> ")
        elif key == _PASTE and raw:
            raw_paste()
        key = next_byte()


flash = Flash()
raw = False
while True:
    sys.path[:] = [""]
    sys.modules.clear()
    sys.modules.update(machine=fake_machine, time=outside, outside=outside, os=PicoOs(), select=Console())
    sys.modules["network"] = fake_network
    outside.timers[:] = [timer for timer in outside.timers if isinstance(timer, fake_machine.WDT)]
    scope = {"__name__": "__main__"}
    gc.collect()
    mount()
    try:
        if run_file("boot.py") and not raw:
            run_file("main.py")
        repl()
    except SystemExit:
        pass
    sys.stdout.write("MPY: soft reboot\r\n")
