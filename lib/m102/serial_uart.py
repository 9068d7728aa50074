"""A PC's serial port, or a pyserial URL, in the shape of machine.UART. Not for boards."""

from contextlib import suppress

import serial

_WAIT_S = 0.002
_MOST_BUFFERED = 4096


class SerialUart:
    """A port that is missing, in use or unplugged raises OSError."""

    def __init__(self, port: str, baudrate: int = 19200) -> None:
        # XON and XOFF (11 and 13) occur in frames.
        self._port = serial.serial_for_url(
            port, baudrate, timeout=_WAIT_S, write_timeout=2, xonxoff=False, exclusive=True
        )
        self._received = bytearray()

    def init(self, baudrate: int) -> None:
        self._port.baudrate = baudrate

    def any(self) -> int:
        """Sleeps in the port for a moment when nothing has come, so that polling it does not spin."""
        if not self._received:
            self._received += self._port.read(1)
        while len(self._received) < _MOST_BUFFERED and (waiting := self._port.in_waiting):
            self._received += self._port.read(waiting)
        return len(self._received)

    def readinto(self, buffer: bytearray, count: int) -> int:
        count = min(count, len(self._received))
        buffer[:count] = self._received[:count]
        del self._received[:count]
        return count

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def flush(self) -> None:
        try:
            self._port.flush()
        except Exception as error:  # on POSIX, pyserial lets termios.error through, which is no OSError
            raise OSError(*error.args) from error

    def close(self) -> None:
        with suppress(OSError):
            self._port.rts = False  # Windows would drop DTR first, which resets an ESP32 on that port
        self._port.close()

    def __enter__(self) -> "SerialUart":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
