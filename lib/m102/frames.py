"""Frames as bytes and objects, over the fastest codec that this interpreter has."""

# mypy: disable-error-code="no-redef, assignment"
# ruff: noqa: F401

try:  # m102.link takes its names from here, so that a board never loads the plain codec
    from m102.codec_viper import BODY, DAMAGED, FILL, KIND, MODE, NO_STATUS, REPLY, WIDE, decode, encode
except (ImportError, SyntaxError):  # CPython, or a MicroPython without the native emitter
    from m102.codec import BODY, DAMAGED, FILL, KIND, MODE, NO_STATUS, REPLY, WIDE, decode, encode

MAX_BODY = 320  # the longest short APDU, with room for noise before it


def request(address: int, command: int, data: bytes = b"", wide: bool = False) -> bytes:
    return reply(address, command, NO_STATUS, data, wide)


def reply(address: int, command: int, status: int, data: bytes = b"", wide: bool = False) -> bytes:
    if not (0 <= address <= 0xFFFF and 0 <= command <= 0xFF and NO_STATUS <= status <= 0xFF):
        raise ValueError("address, command or status out of range")
    out = bytearray(2 * len(data) + 16)
    size = encode(out, address, command, status, data, int(wide))
    if not size:
        raise ValueError("too much data for one frame")
    return bytes(memoryview(out)[:size])


class Frame:
    """A request, a reply, or the best reading of a damaged frame. Only a reply has a status."""

    def __init__(self, kind: int, body: bytes, wide: bool = False) -> None:
        at = 4 if wide else 3
        self.kind = kind
        self.address = int.from_bytes(body[:2], "big")
        self.command = body[at] if len(body) > at else 0
        is_reply = kind == REPLY or (
            kind == DAMAGED and len(body) > at + 2 and len(body) == int.from_bytes(body[2:at], "big") + 3
        )
        self.status = body[at + 1] if is_reply else None
        self.data = body[at + 1 + is_reply : -1]


class Decoder:
    """Turns a byte stream, split anywhere, into frames."""

    def __init__(self, wide: bool = False) -> None:
        self._frame = bytearray(BODY + MAX_BODY)
        self._frame[WIDE] = wide

    def feed(self, chunk: bytes) -> "list[Frame]":
        frame = self._frame
        found = []
        at = 0
        while at < len(chunk):
            at = decode(frame, chunk, at, len(chunk))
            if frame[KIND]:
                end = BODY + (frame[FILL] | frame[FILL + 1] << 8)
                found.append(Frame(frame[KIND], bytes(frame[BODY:end]), bool(frame[WIDE])))
        return found
