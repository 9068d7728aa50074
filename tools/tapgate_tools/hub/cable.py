"""The site's end of tapgate.cable: messages to and from a running door's console."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from tapgate.cable import MORE, NEWS, PREFIX, Joiner, split
from tapgate.messages import ADDRESS_SIZE, LINK_SIZE
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.hub import Hub

READ_S = 0.1

_PREFIX = PREFIX.encode()
_HINTS = (_PREFIX + NEWS.encode(), b"tapgate running ")
_PROMPT = b">>> "
_SOFT_RESET = b"\x04"
_LONGEST_LINE = 1000
_REOPEN_S = 1.0
_GREET_S = _LINE_S = 3.0
_RESTART_S = 60.0


class Line:
    """`port` is a pyserial port. Its methods raise OSError when the cable is pulled."""

    def __init__(self, port: Any) -> None:
        self.is_at_repl = self.was_silent = False
        port.timeout = READ_S
        self._port = port
        self._unsent: list[str] = []
        self._sent_at = 0.0
        self._received = b""
        self._joiner = Joiner()

    def send(self, message: bytes) -> None:
        """In place of one that is still going out. An empty message asks the door who it is."""
        self._unsent = split(message)
        self._send_line()

    def receive(self) -> bytes | None:
        """Wait briefly for a message to end. An empty one means that the door has news."""
        data = self._port.read(1)
        while data and len(data) < _LONGEST_LINE and data[-1:] != b"\n" and self._port.in_waiting:
            data += self._port.read(1)
        self.was_silent = not data
        self._received = self._received[-_LONGEST_LINE:] + data
        self.is_at_repl = self._received.endswith(_PROMPT)
        if not self._received.endswith(b"\n"):
            return None
        line, self._received = self._received.strip(), b""
        said = line.partition(_PREFIX)[2]
        if line.startswith(_HINTS):
            return b""
        if said == MORE.encode():
            self._send_line()
        elif said:
            return self._joiner.add(said) or None
        return None

    def is_sending(self) -> bool:
        """Whether a long message is going out, and the door is taking it."""
        return bool(self._unsent) and time.monotonic() - self._sent_at < _LINE_S

    def _send_line(self) -> None:
        if self._unsent:
            self._sent_at = time.monotonic()
            self._port.write(f"#{self._unsent.pop(0)}\r\n".encode())


class CableCarrier:
    """One port of the hub's. `open_port` gives something with `serial` and `close`."""

    def __init__(self, hub: Hub, name: str, open_port: Callable[[], Any]) -> None:
        self._hub = hub
        self._name = name
        self._open_port = open_port
        self._address: bytes | None = None
        self._outgoing: list[bytes] = []
        self._complaint = ""

    def send(self, address: bytes, message: bytes) -> None:
        self._outgoing[:] = [message]

    def run(self) -> None:
        while not self._hub.stopping.is_set():
            try:
                with closing(self._open_port()) as console:
                    self._carry(console.serial)
            except ToolError as error:
                self._complain(f"{error} Until then, the hub keeps trying.")
            except OSError:
                self._complain(f"The cable on {self._name} was pulled; the hub waits for it.")
            self._set_address(None)
            self._hub.stopping.wait(_REOPEN_S)

    def _carry(self, port: Any) -> None:
        line = Line(port)
        opened_at = time.monotonic()
        greeted_at = restarted_at = opened_at - _RESTART_S
        while not self._hub.stopping.is_set():
            now = time.monotonic()
            if line.is_at_repl and now - restarted_at > _RESTART_S:  # someone stopped the door, and left it
                restarted_at = now
                port.write(_SOFT_RESET)
            if self._address is None and now - greeted_at > _GREET_S:
                greeted_at = now
                line.send(b"")
                if now - opened_at > _RESTART_S:
                    self._complain(f"No door answers on {self._name}; it may need `tapgate flash`.")
            elif self._outgoing and not line.is_sending():
                line.send(self._outgoing.pop())
            if (message := line.receive()) is not None:
                if len(message) == LINK_SIZE:
                    self._set_address(message[:ADDRESS_SIZE])
                    self._complaint = ""
                if self._address:
                    self._hub.heard(self, self._address, message)

    def _set_address(self, address: bytes | None) -> None:
        if self._address not in (None, address):
            self._hub.lost(self._address)
        self._address = address

    def _complain(self, sentence: str) -> None:
        if sentence != self._complaint:
            self._hub.warn(sentence)
        self._complaint = sentence


@contextmanager
def carrying(hub: Hub, name: str, open_port: Callable[[], Any]) -> Iterator[None]:
    """Serve a port in a thread of its own. The hub stops when the block ends."""
    thread = threading.Thread(target=CableCarrier(hub, name, open_port).run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        hub.stopping.set()
        thread.join(_GREET_S)
