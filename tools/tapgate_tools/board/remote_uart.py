"""A stopped board's UART, worked from the PC, so that the driver here can reach the module there."""

from typing import Any

from tapgate_tools.board.connection import Console
from tapgate_tools.board.remote import ask

_SET_UP = """
from machine import UART, Pin
from time import sleep_ms
uart = UART({uart}, 115200, tx=Pin({tx}), rx=Pin({rx}))
direction = Pin({direction}, Pin.OUT, value=0)
def exchange(request):
    direction(1); uart.write(request); uart.flush(); direction(0)
    sleep_ms(100)
    reply, byte = b"", bytearray(1)
    while len(reply) < 256 and uart.any():
        uart.readinto(byte, 1)
        reply += byte
    return reply
"""


class RemoteUart:
    """Like machine.UART. A write brings back all that the module answers to it."""

    def __init__(self, console: Console, wiring: dict[str, Any]) -> None:
        self._console = console
        self._received = b""
        self.silence_ms = 0
        console.tell(_SET_UP.format(**wiring))

    def init(self, baudrate: int) -> None:
        self._console.tell(f"uart.init(baudrate={baudrate})")

    def write(self, request: bytes) -> None:
        self._received = ask(self._console, f"exchange({bytes(request)!r})")

    def flush(self) -> None:
        pass

    def any(self) -> int:
        self.silence_ms += 0 if self._received else 1000  # nothing more can come
        return len(self._received)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self._received = self._received[:count], self._received[count:]
        return count
