"""As much of MQTT 3.1.1 as a door needs: one subscription and QoS 0, over a socket that never waits.

A step reads at most one packet, into a fixed buffer, so nothing that a broker sends can take time or heap.
"""

from m102.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH = const(0x30)  # with no flags: a retained message is old, and is passed over
_SUBSCRIBE = const(0x82)
_SUBACK = const(0x90)
_PINGRESP = const(0xD0)
_PINGREQ = b"\xc0\0"

_KEEP_ALIVE_S = const(60)
_PING_MS = const(8000)
_PATIENCE_MS = const(10_000)
_BUFFER_SIZE = const(1200)  # the longest update, and its topic
# When lwIP runs out of memory, even a non-blocking write waits 10 s. So never leave much with it.
_MOST_UNANSWERED = const(1400)


class LinkError(Exception):
    """Its argument is "silent", "closed", "garbled", "refused" or "forbidden"."""


def _packet(kind: int, body: bytes) -> bytes:
    size = len(body)
    return bytes((kind, size) if size < 128 else (kind, size & 127 | 128, size >> 7)) + body


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class Client:
    """Takes messages from tapgate/NAME/in and publishes to /out. Its will is an empty message to /gone."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._in, self._out = _text(f"tapgate/{name}/in"), _text(f"tapgate/{name}/out")
        self._buffer = memoryview(bytearray(_BUFFER_SIZE))
        self.socket: Any = None
        self.subscribed = False
        self._unsent = b""
        self.littered = False  # set by all that allocates, for the caller to clear

    def open(self, socket: "Any", login: "list[str]") -> None:
        """`socket` may still be connecting. `login` is a user and a password, or empty."""
        self.socket = socket
        self.subscribed = False
        self._kind = self._left = self._size = self._header_bytes = self._unanswered = 0
        flags = 0xC6 if login else 0x06  # a will and a clean session
        body = b"\0\4MQTT\4" + bytes((flags, 0, _KEEP_ALIVE_S))
        for text in ["tapgate" + self._name, f"tapgate/{self._name}/gone", ""] + login:
            body += _text(text)
        self._ask(_packet(_CONNECT, body), _CONNACK)

    def close(self) -> None:
        socket, self.socket = self.socket, None
        self.subscribed = False
        if socket:
            socket.close()

    def can_publish(self) -> bool:
        return self.subscribed and not (self._unsent or self._awaited)

    def publish(self, payload: bytes) -> None:
        self.littered = True
        self._unsent = _packet(_PUBLISH, self._out + payload)
        self._unanswered += len(self._unsent)
        if self._unanswered > _MOST_UNANSWERED:
            self._ask(self._unsent + _PINGREQ, _PINGRESP)
        self._write()

    def step(self, elapsed_ms: int) -> "bytes | None":
        """A message, if one has come. Raises LinkError or OSError once the connection is of no more use."""
        self._waited_ms += elapsed_ms
        if self._awaited:
            if self._waited_ms > _PATIENCE_MS:
                raise LinkError("silent")
        elif self._waited_ms > _PING_MS:
            self._ask(self._unsent + _PINGREQ if self._unsent else _PINGREQ, _PINGRESP)
        self._write()
        if self._awaited == _CONNACK and self._unsent:  # TCP has not connected yet
            return None
        return self._handle() if self._read() else None

    def _ask(self, packet: bytes, answer: int) -> None:
        self._unsent = packet
        self._awaited: int = answer
        self._waited_ms: int = 0

    def _write(self) -> None:
        if self._unsent and (count := self.socket.write(self._unsent)):
            self._unsent = self._unsent[count:] if count < len(self._unsent) else b""

    def _receive(self, into: memoryview, most: int) -> int:
        count: int | None = self.socket.readinto(into, most)
        if count == 0:
            raise LinkError("closed")
        return count or 0

    def _read(self) -> bool:
        """True when a packet is whole. One that is too long keeps its size, but not its bytes."""
        buffer = self._buffer
        while self._header_bytes >= 0:
            if not self._receive(buffer, 1):
                return False
            if self._header_bytes == 0:
                self._kind, self._size = buffer[0], 0
            else:
                self._left = self._size = self._size | (buffer[0] & 127) << 7 * (self._header_bytes - 1)
                if buffer[0] < 128:
                    self._header_bytes = -1
                    break
                if self._header_bytes == 2:  # over 16 KB: to connect again is quicker than to read it
                    raise LinkError("garbled")
            self._header_bytes += 1
        if self._left:
            at = self._size - self._left if self._size <= _BUFFER_SIZE else 0
            self._left -= self._receive(buffer[at:], self._left)
            self.littered = True
        if self._left:
            return False
        self._header_bytes = 0
        return True

    def _handle(self) -> "bytes | None":
        kind, size, buffer = self._kind, self._size, self._buffer
        if kind & 0xF0 == _PUBLISH:
            start = len(self._in)
            if kind == _PUBLISH and start <= size <= _BUFFER_SIZE and buffer[:start] == self._in:
                return bytes(buffer[start:size])
        elif not kind or kind != self._awaited or self._unsent:
            raise LinkError("garbled")
        elif kind == _CONNACK:
            if size != 2 or buffer[1]:
                raise LinkError("refused")
            self._ask(_packet(_SUBSCRIBE, b"\0\1" + self._in + b"\0"), _SUBACK)
        elif kind == _SUBACK and (size != 3 or buffer[2]):
            raise LinkError("forbidden")
        else:
            self.subscribed = True
            self._awaited = self._waited_ms = self._unanswered = 0
        return None
