"""AES-SIV (RFC 5297): signs and encrypts without random numbers, since a board's are poor."""

import struct

from m102.aes import ZERO, Cmac, double, encrypt_blocks, xor
from m102.compat import const

TAG_SIZE = const(16)


class Seal:
    """For messages that start with `header`, which is signed but stays readable. `key` has 32 bytes."""

    def __init__(self, key: bytes, header: bytes) -> None:
        self.header = header
        self._mac = Cmac(key[:16])
        self._stream_key = key[16:]
        self._signed_header = xor(double(self._mac.digest(ZERO)), self._mac.digest(header))

    def close(self, text: bytes) -> bytes:
        tag = self._tag(text)
        return self.header + tag + self._mask(tag, text)

    def open(self, message: bytes) -> "bytes | None":
        """None unless the message was closed with this key and header."""
        at = len(self.header) + TAG_SIZE
        if len(message) < at or not message.startswith(self.header):
            return None
        tag = message[at - TAG_SIZE : at]
        text = self._mask(tag, message[at:])
        # Compared under the key, so that the time taken says nothing about the right tag.
        return text if self._mac.digest(self._tag(text)) == self._mac.digest(tag) else None

    def _tag(self, text: bytes) -> bytes:
        if len(text) < 16:
            return self._mac.digest(xor(double(self._signed_header), text + b"\x80" + bytes(15 - len(text))))
        return self._mac.digest(text[:-16] + xor(text[-16:], self._signed_header))

    def _mask(self, tag: bytes, text: bytes) -> bytes:
        """Counter mode. SIV clears two bits of the tag, so that counting never carries past 32 bits."""
        fixed = tag[:8] + bytes((tag[8] & 0x7F,)) + tag[9:12]
        count = int.from_bytes(tag[12:], "big") & 0x7FFFFFFF
        blocks = b"".join([fixed + struct.pack(">I", count + at) for at in range((len(text) + 15) // 16)])
        return xor(text, encrypt_blocks(self._stream_key, blocks)[: len(text)])
