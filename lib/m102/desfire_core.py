"""The part of DESFire EV1 that a door needs: AES sessions, data, values and records.

In a session every command and reply moves one IV on, by its CMAC or its ciphertext, whether or not
the MAC is sent. So any failure ends the session, on the card and here. m102.desfire adds the rest.
"""

import struct
from binascii import crc32
from builtins import bytes, len  # a board finds a global much sooner than a builtin

from m102 import aes
from m102.compat import const
from m102.errors import BadFrame, M102Error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PLAIN = const(0)
MACED = const(1)
ENCIPHERED = const(3)

AUTHENTICATION_ERROR = const(0xAE)

_MORE = const(0xAF)
_FRAME_DATA = const(54)  # what fits a card's 64-byte frame beside the wrapping
_MAX_FRAMES = const(200)  # more than an 8 KB file takes


class DesfireError(M102Error):
    """`status` is the card's status byte, or the whole status word if that is not a DESFire's."""

    def __init__(self, command: int, status: int) -> None:
        super().__init__(f"DESFire command {command:02X} failed with status {status:02X}")
        self.command = command
        self.status = status


def crc(data: bytes) -> bytes:
    return struct.pack("<I", crc32(data) ^ 0xFFFFFFFF)


def uint24(number: int) -> bytes:
    if not 0 <= number <= 0xFFFFFF:
        raise ValueError("an AID, offset or length is 0 to 0xFFFFFF")
    return number.to_bytes(3, "little")


class DesfireCore:
    """`transceive` takes an APDU and gives the response with its status word; `random` takes a count."""

    def __init__(self, transceive: "Callable[[bytes], bytes]", random: "Callable[[int], bytes]") -> None:
        self._transceive = transceive
        self._random = random
        self.session_key: bytes | None = None
        self._iv = self._new_key = self._uncounted = b""

    def catch_up(self) -> None:
        """Do the sums that the reply will need. `transceive` may call this while it waits, to save time."""
        if self._new_key:
            self._mac = self._cipher.Cmac(self._new_key).digest
        if self._uncounted:
            self._iv = self._mac(self._uncounted, self._iv)
        self._new_key = self._uncounted = b""

    def select_application(self, aid: int) -> None:
        """0 is the card itself. Ends the session, and drops changes that were not committed."""
        request = uint24(aid)
        self.session_key = None
        self._expect(0x5A, request, 0, 0)

    def authenticate(self, key_no: int, key: bytes) -> None:
        if len(key) != 16:
            raise ValueError("an AES key is 16 bytes")
        ours, theirs = self._handshake(0xAA, key_no, key, aes, 16)
        self._begin(ours[:4] + theirs[:4] + ours[12:] + theirs[12:], aes, 16)

    def read_data(self, file: int, offset: int, length: int, mode: int) -> bytes:
        """A length of 0 reads to the end."""
        return self._call(0xBD, place(file, offset, length), reply_mode=mode, size=length or None)

    def write_data(self, file: int, offset: int, data: bytes, mode: int) -> None:
        self._call(0x3D, place(file, offset, len(data)), data, mode)

    def get_value(self, file: int, mode: int) -> int:
        return int(struct.unpack("<i", self._call(0x6C, bytes((file,)), reply_mode=mode, size=4))[0])

    def credit(self, file: int, amount: int, mode: int) -> None:
        self._change_value(0x0C, file, amount, mode)

    def debit(self, file: int, amount: int, mode: int) -> None:
        self._change_value(0xDC, file, amount, mode)

    def read_records(self, file: int, offset: int, count: int, mode: int) -> bytes:
        """`count` records (0: all), oldest first, leaving out the `offset` newest."""
        size = None
        if count and mode == ENCIPHERED:  # padded with zeros, which can be mistaken for data
            size = count * int.from_bytes(self._call(0xF5, bytes((file,)), size=13)[4:7], "little")
        return self._call(0xBB, place(file, offset, count), reply_mode=mode, size=size)

    def write_record(self, file: int, offset: int, data: bytes, mode: int) -> None:
        """Writes before one commit all go into the same new record."""
        self._call(0x3B, place(file, offset, len(data)), data, mode)

    def commit(self) -> None:
        self._call(0xC7)

    def _change_value(self, command: int, file: int, amount: int, mode: int) -> None:
        if not 0 <= amount <= 0x7FFFFFFF:
            raise ValueError("an amount is 0 to 0x7FFFFFFF")
        self._call(command, bytes((file,)), struct.pack("<I", amount), mode)

    def _handshake(
        self, command: int, key_no: int, key: bytes, cipher: "Any", block: int
    ) -> "tuple[bytes, bytes]":
        """Our random number and the card's, once each side has proved the key."""
        self.session_key = None
        self._key_no = key_no
        ours = bytes(self._random(block))
        challenge = self._expect(command, bytes((key_no,)), _MORE, block)
        theirs = cipher.decrypt(key, bytes(block), challenge)
        answer = cipher.encrypt(key, challenge, ours + theirs[1:] + theirs[:1])
        proof = self._expect(_MORE, answer, 0, block)
        if cipher.decrypt(key, answer[-block:], proof) != ours[1:] + ours[:1]:
            raise DesfireError(command, AUTHENTICATION_ERROR)
        return ours, theirs

    def _begin(self, key: bytes, cipher: "Any", block: int) -> None:
        self._cipher = cipher
        self._new_key, self._uncounted = key, b""
        self._iv = bytes(block)
        self.session_key = key

    def _call(
        self,
        command: int,
        header: bytes = b"",
        data: bytes = b"",
        mode: int = PLAIN,
        reply_mode: int = PLAIN,
        size: "int | None" = 0,
    ) -> bytes:
        """`header` always goes in the clear. `size` is that of the reply's data, if it is known."""
        if mode | reply_mode not in (PLAIN, MACED, ENCIPHERED):
            raise ValueError("the mode is PLAIN, MACED or ENCIPHERED")
        key = self.session_key
        if key is None:
            if mode or reply_mode:
                raise DesfireError(command, AUTHENTICATION_ERROR)
            return self._finish(None, command, header + data, PLAIN, size)
        message = bytes((command,)) + header + data
        if mode == ENCIPHERED:
            data = self._encipher(key, data + crc(message))
        else:
            self._uncounted = message
            if mode:
                self.catch_up()
                data = data + self._iv[:8]
        return self._finish(key, command, header + data, reply_mode, size)

    def _finish(self, key: "bytes | None", command: int, data: bytes, mode: int, size: "int | None") -> bytes:
        """Send, and check the reply. The session goes on only if all is well."""
        self.session_key = None
        reply = self._exchange(command, data)
        self.catch_up()
        if key and mode == ENCIPHERED:
            reply = self._decipher(key, reply, size)
        elif key:
            reply, mac = reply[:-8], reply[-8:]
            self._iv = self._mac(reply + b"\x00", self._iv)
            if mac != self._iv[:8]:
                raise BadFrame("the card's reply has a wrong MAC")
        if size is not None and len(reply) != size:
            raise BadFrame("the card's reply has the wrong size")
        self.session_key = key
        return reply

    def _encipher(self, key: bytes, data: bytes) -> bytes:
        block = len(self._iv)
        data = self._cipher.encrypt(key, self._iv, data + bytes(-len(data) % block))
        self._iv = data[-block:]
        return data

    def _decipher(self, key: bytes, reply: bytes, size: "int | None") -> bytes:
        block = len(self._iv)
        if reply and not len(reply) % block:
            plain = self._cipher.decrypt(key, self._iv, reply)
            self._iv = reply[-block:]
            for end in range(max(0, len(plain) - block - 4), len(plain) - 3) if size is None else (size,):
                padded = plain[end + 4 :].rstrip(b"\x00") in (b"", b"\x80")
                if padded and plain[end : end + 4] == crc(plain[:end] + b"\x00"):
                    return bytes(plain[:end])
        raise BadFrame("the card's reply has a wrong CRC")

    def _exchange(self, command: int, data: bytes) -> bytes:
        """One command and its reply, each in as many frames as it takes."""
        code, reply = command, b""
        while len(data) > _FRAME_DATA:
            self._expect(code, data[:_FRAME_DATA], _MORE, 0)
            code, data = _MORE, data[_FRAME_DATA:]
        for _ in range(_MAX_FRAMES):
            status, part = self._frame(code, data)
            reply += part
            if not status:
                return reply
            code, data = _MORE, b""
        raise BadFrame("the card's reply does not end")

    def _expect(self, command: int, data: bytes, wanted: int, size: int) -> bytes:
        status, reply = self._frame(command, data)
        if status != wanted or len(reply) != size:
            raise BadFrame("the card's reply has the wrong size")
        return reply

    def _frame(self, command: int, data: bytes) -> "tuple[int, bytes]":
        apdu = bytes((0x90, command, 0, 0, len(data)))
        reply = bytes(self._transceive(apdu + data + b"\x00" if data else apdu))
        if len(reply) < 2:
            raise BadFrame("the card's reply has no status")
        status = reply[-1] if reply[-2] == 0x91 else reply[-2] << 8 | reply[-1]
        if status and status != _MORE:
            raise DesfireError(command, status)
        return status, reply[:-2]


def place(file: int, offset: int, length: int) -> bytes:
    return bytes((file,)) + uint24(offset) + uint24(length)
