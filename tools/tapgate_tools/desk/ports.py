"""Finding and opening a reader's serial port."""

import errno

from serial.tools import list_ports

from m102.serial_uart import SerialUart
from tapgate_tools.board_models import BOARD_VENDORS
from tapgate_tools.errors import ToolError

_ADVICE = {
    errno.ENOENT: "does not exist; plug the reader in, or see `tapgate reader scan`",
    errno.EACCES: "is in use or not yours to open; close other programs, and on Linux join the dialout group",
    errno.EBUSY: "is in use; close the other program",
    errno.EAGAIN: "is in use; close the other program",
}
_OTHER_ADVICE = "cannot be opened; give --reader a serial port, or a pyserial URL that answers"


def candidates() -> list[str]:
    """USB serial adapters. Built-in ports are left alone, as something else may be wired to them."""
    return sorted(port.device for port in list_ports.comports() if port.vid not in (None, *BOARD_VENDORS))


def only_port() -> str:
    ports = candidates()
    if not ports:
        raise ToolError("No reader was found; plug one in, name its port with --reader, or try --reader sim.")
    if len(ports) > 1:
        raise ToolError(f"There are several serial ports ({', '.join(ports)}); choose one with --reader.")
    return ports[0]


def open_port(port: str) -> SerialUart:
    try:
        return SerialUart(port)
    except (OSError, ValueError) as error:
        advice = _ADVICE.get(getattr(error, "errno", None) or 0, _OTHER_ADVICE)
        raise ToolError(f"The port {port} {advice}.") from None
