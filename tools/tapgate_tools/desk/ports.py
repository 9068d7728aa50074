"""Finding and opening a reader's serial port."""

import errno
import time
from contextlib import suppress
from typing import Any

from serial.tools import list_ports

from m102.serial_uart import SerialUart
from tapgate import cable
from tapgate_tools import known_ports
from tapgate_tools.board_models import BOARD_VENDORS
from tapgate_tools.errors import ToolError

_ADVICE = {
    errno.ENOENT: "does not exist; plug the reader in, or see `tapgate reader scan`",
    errno.EACCES: "is in use or not yours to open; close other programs, and on Linux join the dialout group",
    errno.EBUSY: "is in use; close the other program",
    errno.EAGAIN: "is in use; close the other program",
}
_OTHER_ADVICE = "cannot be opened; give --reader a serial port, or a pyserial URL that answers"
_CONSOLE_BAUD = 115200
_GREETING_S = 0.25
_MOST_HEARD = 1024
_ESP32_BRIDGES = (0x10C4, 0x1A86)  # USB vendors of the CP210x and CH340


def _adapters() -> list[Any]:
    """Built-in ports are left alone, as something else may be wired to them."""
    found = (port for port in list_ports.comports() if port.vid not in (None, *BOARD_VENDORS))
    return sorted(found, key=lambda port: port.device)


def candidates() -> list[str]:
    """USB serial adapters, except those known as a door's: a reader's frame holds a Ctrl-C."""
    return [port.device for port in _adapters() if known_ports.role_of(port) != known_ports.BOARD]


def may_probe(device: str) -> bool:
    """For a candidate that the user did not name. One that could be an ESP32 is asked about, once."""
    for port in _adapters():
        if port.device == device and port.vid in _ESP32_BRIDGES:
            if known_ports.role_of(port) is None and _has_a_door(device):
                known_ports.remember(port, known_ports.BOARD)
                return False
            return known_ports.may_be_reader(port)
    return True


def _has_a_door(device: str) -> bool:
    """A greeting in plain text, which neither stops a door nor means anything to a reader."""
    heard = bytearray(_MOST_HEARD)
    with suppress(OSError, ValueError), SerialUart(device, _CONSOLE_BAUD) as uart:
        uart.write(f"#{cable.split(b'')[0]}\r\n".encode())
        time.sleep(_GREETING_S)
        uart.readinto(heard, min(uart.any(), _MOST_HEARD))
    return cable.PREFIX.encode() in heard or b">>> " in heard


def nothing_found() -> ToolError:
    if left_alone := [port.device for port in _adapters()]:
        return ToolError(
            f"No reader was found, and {', '.join(left_alone)} may be a door's board, which a search would "
            "stop; if it is the reader, name it with --reader."
        )
    return ToolError("No reader was found; plug one in, name its port with --reader, or try --reader sim.")


def only_port() -> str:
    ports = candidates()
    if len(ports) > 1:
        raise ToolError(f"There are several serial ports ({', '.join(ports)}); choose one with --reader.")
    if not ports or not may_probe(ports[0]):
        raise nothing_found()
    return ports[0]


def open_port(port: str) -> SerialUart:
    try:
        return SerialUart(port)
    except (OSError, ValueError) as error:
        advice = _ADVICE.get(getattr(error, "errno", None) or 0, _OTHER_ADVICE)
        raise ToolError(f"The port {port} {advice}.") from None
