"""A stopped board's UART, worked from the PC, so that the driver here can reach the module there."""

from typing import Any

from tapgate_tools.board.connection import Console
from tapgate_tools.board.remote import ask

# It listens until the line has been quiet for 10 ms after a frame that is not our own echo.
_SET_UP = """
from machine import UART, Pin
from time import sleep_ms, ticks_diff, ticks_us
uart = UART({uart}, 115200, tx=Pin({tx}), rx=Pin({rx}))
direction = Pin({direction}, Pin.OUT, value=0)
def exchange(request):
    reply, chunk, waited, took = b"", bytearray(32), 0, 0
    direction(1); uart.write(request); uart.flush(); direction(0)
    sent = ticks_us()
    while waited < 300_000 and len(reply) < 256:
        count = min(uart.any(), 32)
        waited = ticks_diff(ticks_us(), sent)
        if count:
            reply += chunk[:uart.readinto(chunk, count)]
            took = waited
        elif waited - took > 10_000:
            if reply[-1:] == b"\\3" and reply != request:
                break
            sleep_ms(1)
    return reply, took
"""


class RemoteUart:
    """Like machine.UART. A write brings back all that the module answers to it."""

    def __init__(self, console: Console, wiring: dict[str, Any]) -> None:
        self._console = console
        self._received = b""
        self.silence_ms = 0
        self.reply_us = 0  # from the end of the last request to the last byte that came, timed on the board
        console.tell(_SET_UP.format(**wiring))

    def init(self, baudrate: int) -> None:
        self._console.tell(f"uart.init(baudrate={baudrate})")

    def write(self, request: bytes) -> None:
        self._received, self.reply_us = ask(self._console, f"exchange({bytes(request)!r})")

    def flush(self) -> None:
        pass

    def any(self) -> int:
        self.silence_ms += 0 if self._received else 1000  # nothing more can come
        return len(self._received)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self._received = self._received[:count], self._received[count:]
        return count
