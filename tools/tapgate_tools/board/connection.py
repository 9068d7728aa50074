"""The raw REPL of a board, through mpremote's transport."""

import os
import re
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from tapgate_tools import known_ports
from tapgate_tools.board.patient_port import PatientPort
from tapgate_tools.board_models import BOARD_VENDORS
from tapgate_tools.errors import ToolError

PATIENCE_S = 90.0  # of silence from a board that is working; an emulated one needs far more than a real one
STOP_TRIES, STOP_WAIT_S = 6, 4.0
# For all tries at a command but the last. A board that is left waiting restarts after 40 s.
_PATIENCES_S = (20.0, 30.0, 30.0)
_PIECE_BYTES = 256  # an ESP32's console holds 259, and a UART cannot tell the PC to wait

Answer = TypeVar("Answer")

_INTERRUPT, _RAW_REPL, _FRIENDLY_REPL, _SOFT_RESET = b"\r\x03", b"\r\x01", b"\r\x02", b"\x04"
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_SIGNS_OF_A_RESET = (b"\n>>> ", b"tapgate running ", b"tapgate event ")


class BoardError(ToolError):
    """Code that was sent to the board raised an exception."""


class Garbled(TransportError):
    """Bytes were lost or changed between the PC and the board."""


class _Restarted(TransportError):
    """The board has left the raw REPL, and forgotten what it was told."""


def find_port(port: str | None) -> str:
    """The device or URL for what `mpremote connect` takes. Unlike mpremote, it never picks among several."""
    if port and port.partition(":")[0] == "sim":
        raise ToolError("The simulated board takes only flash, sync and serve; use a real one for this.")
    if port and port != "auto" and not port.startswith("id:"):
        return port.removeprefix("port:")
    usb = [found for found in comports() if found.vid is not None]
    if port and port.startswith("id:"):
        usb = [found for found in usb if found.serial_number == port.removeprefix("id:")]
    devices = sorted(found.device for found in [one for one in usb if one.vid in BOARD_VENDORS] or usb)
    if not devices:
        raise ToolError("No board was found; connect it with a USB data cable, or name it with --port.")
    if len(devices) > 1:
        raise ToolError(f"There are several serial ports ({', '.join(devices)}); choose one with --port.")
    return str(devices[0])


class Console(SerialTransport):
    """An open port. Opening it sends nothing, so the door keeps running."""

    advice = "check the cable, try a shorter one, and run the command again"

    def __init__(self, port: str | None) -> None:
        self.port = find_port(port)
        try:
            super().__init__(self.port)
        except (TransportError, ValueError):
            raise ToolError(
                f"Cannot open {self.port}; check the name and the cable, that no other program has it open, "
                "and that you may use serial ports (on Linux, the dialout group)."
            ) from None
        self.serial: Any = PatientPort(self.serial, PATIENCE_S)

    def close(self) -> None:
        self.serial.close()

    def remember_as_board(self) -> None:
        """So that no desk command takes this port for a reader's."""
        for found in comports():
            if found.vid is not None and os.path.realpath(found.device) == os.path.realpath(self.port):
                known_ports.remember(found, known_ports.BOARD)

    def read_until(self, min_num_bytes: int, ending: bytes, *ignored: Any, **time_outs: Any) -> bytes:
        """Replaces mpremote's, which gives up after ten seconds and then prints what it had read."""
        data = bytearray()
        while not data.endswith(ending):
            byte = self.serial.read(1)
            data += byte
            if not byte:
                raise TransportError("no answer")
            if self.in_raw_repl and data.endswith(_SIGNS_OF_A_RESET):
                raise _Restarted
        return bytes(data)

    def wait_for(self, pattern: bytes, seconds: float) -> re.Match[bytes] | None:
        """Read until the output matches. Unlike read_until, it also gives up on a port that keeps talking."""
        data, deadline = b"", time.monotonic() + seconds
        while time.monotonic() < deadline:
            if not self.serial.in_waiting:
                time.sleep(0.002)
            elif found := re.search(pattern, data := data[-500:] + self.serial.read(1)):
                return found
        return None

    def _interrupt(self) -> bool:
        """Get to the raw REPL. Ctrl-C is repeated, because a board that is starting can miss it."""
        self.use_raw_paste = True  # mpremote gives it up after one garbled byte
        for _ in range(STOP_TRIES):
            self.serial.write(_INTERRUPT + _RAW_REPL)
            if self.wait_for(re.escape(_RAW_BANNER), STOP_WAIT_S):
                return True
        return False

    def stop_door(self, before_reset: "Callable[[Console], None] | None" = None) -> None:
        """Get to a fresh raw REPL. `before_reset` finds the board's memory as the door left it."""
        self.in_raw_repl = False
        if not self._interrupt():
            raise ToolError(
                f"No MicroPython answers on {self.port}; check that this is the board's port, install "
                "MicroPython from micropython.org if it is new, or unplug it and try again."
            )
        self.remember_as_board()
        if before_reset:
            before_reset(self)
        self.serial.write(_SOFT_RESET)
        self.read_until(1, b"soft reboot\r\n")
        self.read_until(1, _RAW_BANNER)
        self.in_raw_repl = True

    def start_door(self) -> None:
        """A soft reset, since a hard one would lose the clock. Only the friendly REPL's runs main.py."""
        self.in_raw_repl = False
        self.serial.write(_FRIENDLY_REPL)
        self.read_until(1, b">>> ")
        self.serial.write(_SOFT_RESET)
        self.read_until(1, b"soft reboot\r\n")

    def run(self, code: str, data: bytes = b"") -> bytes:
        """Return what the code printed. With `data`, the code must print a + and read 256 bytes, in turn."""
        self.exec_raw_no_follow(code)
        for start in range(0, len(data), _PIECE_BYTES):
            self.read_until(1, b"+")
            self.serial.write(data[start : start + _PIECE_BYTES])
        output, traceback = self.follow(PATIENCE_S)
        if traceback:
            raise BoardError(_explain(traceback.decode(errors="replace")))
        return bytes(output)

    def insist(self, attempt: Callable[[], Answer]) -> Answer:
        """Try again if bytes are lost. The board may have obeyed, so `attempt` must be safe to repeat."""
        try:
            for self.serial.timeout in _PATIENCES_S:
                try:
                    return attempt()
                except (TransportError, struct.error) as error:
                    if isinstance(error, _Restarted) or not self._interrupt():
                        raise
        finally:
            self.serial.timeout = PATIENCE_S
        return attempt()

    def tell(self, code: str) -> None:
        """Run code that prints nothing and is safe to repeat."""
        self.insist(lambda: self.run(code))


def _explain(traceback: str) -> str:
    # Only the kind of error is passed on: its text could quote the settings, and they hold keys.
    found = re.match(r"OSError: (\[Errno \d+\] [A-Z]+|\d{1,3})$|\w+", traceback.strip().splitlines()[-1])
    error = found[0] if found else "an error"
    if error.endswith((": 28", "ENOSPC")):
        return "The board's flash is full; remove files that are not tapgate's with `mpremote rm`."
    return f"The board reported {error}; run the command again, and replace the board if that repeats."


@contextmanager
def connected(console: Console) -> Iterator[Console]:
    """Close the port afterwards, and say so plainly if the board goes away before that."""
    try:
        yield console
    except (TransportError, OSError, struct.error) as error:
        if isinstance(error, OSError) and error.filename:
            raise  # about a file on the PC, not the port
        what = "keeps losing bytes" if isinstance(error, Garbled) else "stopped answering"
        raise ToolError(f"The board on {console.port} {what}; {console.advice}.") from None
    finally:
        console.close()


@contextmanager
def stopped(console: Console, before_reset: Callable[[Console], None] | None = None) -> Iterator[None]:
    """Stop the door for the block, and start it again however the block ends."""
    try:
        console.stop_door(before_reset)
    except (KeyboardInterrupt, BoardError):
        _rescue(console)
        raise
    try:
        yield
    except BaseException:
        _rescue(console)
        raise
    console.start_door()


def _rescue(console: Console) -> None:
    # The board may be anywhere in a command. If it cannot be reached, its own timer restarts it.
    with suppress(TransportError, OSError, ToolError):
        console.stop_door()
        console.start_door()
