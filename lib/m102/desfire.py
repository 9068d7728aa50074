"""MIFARE DESFire EV1: all that m102.desfire_core does, and applications, keys and files.

desfire = Desfire(card.apdu, os.urandom)
"""

import struct
from collections import namedtuple

from m102.aes import xor
from m102.compat import const
from m102.desfire_core import (
    AUTHENTICATION_ERROR,
    ENCIPHERED,
    MACED,
    PLAIN,
    DesfireCore,
    DesfireError,
    crc,
    uint24,
)
from m102.errors import BadFrame

# In place of a key number, in a file's rights.
FREE = const(14)
NEVER = const(15)

STANDARD_FILE = const(0)
BACKUP_FILE = const(1)
VALUE_FILE = const(2)
LINEAR_FILE = const(3)
CYCLIC_FILE = const(4)

# Statuses that a caller is likely to act on.
OUT_OF_MEMORY = const(0x0E)
PERMISSION_DENIED = const(0x9D)
NO_SUCH_APPLICATION = const(0xA0)
BOUNDARY_ERROR = const(0xBE)
TOO_MANY_APPLICATIONS = const(0xCE)
DUPLICATE = const(0xDE)
NO_SUCH_FILE = const(0xF0)

_AES_KEYS = const(0x80)

Version = namedtuple("Version", ("hardware", "software", "storage", "uid", "batch", "week", "year"))
KeySettings = namedtuple("KeySettings", ("settings", "key_count", "aes"))
Rights = namedtuple("Rights", ("read", "write", "read_write", "change"))
FileSettings = namedtuple("FileSettings", ("kind", "mode", "rights", "details"))


class Desfire(DesfireCore):
    _aid = 0

    def select_application(self, aid: int) -> None:
        self._aid = 0  # where the card is after a refusal
        super().select_application(aid)
        self._aid = aid

    def authenticate_des(self, key_no: int, key: bytes = bytes(8)) -> None:
        """With a DES (8 bytes) or 2K3DES key (16), by default a factory card's. Only on a PC."""
        from m102 import des

        if len(key) not in (8, 16):
            raise ValueError("a DES key is 8 bytes, and a 2K3DES key 16")
        key = (key + key)[:16]
        ours, theirs = self._handshake(0x1A, key_no, key, des, 8)
        first = ours[:4] + theirs[:4]
        second = first if key[:8] == key[8:] else ours[4:] + theirs[4:]
        self._begin(des.strip_version(first + second), des, 8)

    def version(self) -> Version:
        data = self._call(0x60, size=28)
        hardware, software = (data[3], data[4]), (data[10], data[11])
        storage = 1 << (data[5] >> 1)
        return Version(hardware, software, storage, data[14:21], data[21:26], _bcd(data[26]), _bcd(data[27]))

    def free_memory(self) -> int:
        return int.from_bytes(self._call(0x6E, size=3), "little")

    def format(self) -> None:
        """Delete every application. Only this gives their memory back."""
        self._call(0xFC)

    def application_ids(self) -> "list[int]":
        data = self._call(0x6A, size=None)
        return [int.from_bytes(data[at : at + 3], "little") for at in range(0, len(data), 3)]

    def create_application(self, aid: int, key_count: int, settings: int = 0x0F) -> None:
        """Its keys are AES keys of zeros."""
        if not 1 <= key_count <= 14:
            raise ValueError("an application has 1 to 14 keys")
        self._call(0xCA, uint24(aid) + bytes((settings, _AES_KEYS | key_count)))

    def delete_application(self, aid: int) -> None:
        if aid == self._aid:  # the session goes with it, so the reply's MAC, if any, is not checked
            self.session_key = None
            self._exchange(0xDA, uint24(aid))
            self._aid = 0
        else:
            self._call(0xDA, uint24(aid))

    def key_settings(self) -> KeySettings:
        settings, keys = self._call(0x45, size=2)
        return KeySettings(settings, keys & 0x0F, bool(keys & _AES_KEYS))

    def change_key_settings(self, settings: int) -> None:
        self._call(0x54, b"", bytes((settings,)), ENCIPHERED)

    def key_version(self, key_no: int) -> int:
        return self._call(0x64, bytes((key_no,)), size=1)[0]

    def change_key(self, key_no: int, key: bytes, old_key: "bytes | None" = None, version: int = 0) -> None:
        """Set an AES key. Changing the session's own key ends the session; any other needs `old_key`."""
        session_key = self.session_key
        if session_key is None:
            raise DesfireError(0xC4, AUTHENTICATION_ERROR)
        own = key_no == self._key_no
        if len(key) != 16 or not (own or (old_key and len(old_key) == 16)):
            raise ValueError("an AES key is 16 bytes, and a key other than the session's needs its old value")
        header = bytes((key_no if self._aid else key_no | _AES_KEYS,))  # only the card's key can change type
        data = (xor(key, old_key) if old_key and not own else key) + bytes((version,))
        data += crc(b"\xc4" + header + data) + (b"" if own else crc(key))
        self._finish(None if own else session_key, 0xC4, header + self._encipher(session_key, data), PLAIN, 0)

    def file_ids(self) -> "list[int]":
        return list(self._call(0x6F, size=None))

    def file_settings(self, file: int) -> FileSettings:
        """`details`: (size,), (lower, upper) for a value, or (record size, capacity, records in use)."""
        data = self._call(0xF5, bytes((file,)), size=None)
        if not data or data[0] > CYCLIC_FILE or len(data) != (7, 7, 17, 13, 13)[data[0]]:
            raise BadFrame("the card's reply has the wrong size")
        if data[0] == VALUE_FILE:
            details = struct.unpack_from("<ii", data, 4)
        else:
            details = tuple(int.from_bytes(data[at : at + 3], "little") for at in range(4, len(data), 3))
        rights = Rights(data[3] >> 4, data[3] & 15, data[2] >> 4, data[2] & 15)
        return FileSettings(data[0], data[1], rights, details)

    def create_data_file(self, file: int, mode: int, rights: Rights, size: int, backup: bool = False) -> None:
        """A backup file changes only on commit; a standard file changes at once, and can be torn."""
        self._create(0xCB if backup else 0xCD, file, mode, rights, uint24(size))

    def create_value_file(
        self, file: int, mode: int, rights: Rights, lower: int, upper: int, value: int = 0
    ) -> None:
        if not -0x80000000 <= lower <= value <= upper <= 0x7FFFFFFF:
            raise ValueError("the value lies between the limits, and all fit 32 bits with a sign")
        self._create(0xCC, file, mode, rights, struct.pack("<iiiB", lower, upper, value, 0))

    def create_record_file(
        self, file: int, mode: int, rights: Rights, record_size: int, capacity: int, cyclic: bool = True
    ) -> None:
        """A cyclic file keeps one record fewer than its capacity."""
        self._create(0xC0 if cyclic else 0xC1, file, mode, rights, uint24(record_size) + uint24(capacity))

    def delete_file(self, file: int) -> None:
        self._call(0xDF, bytes((file,)))

    def clear_records(self, file: int) -> None:
        self._call(0xEB, bytes((file,)))

    def abort(self) -> None:
        self._call(0xA7)

    def _create(self, command: int, file: int, mode: int, rights: Rights, details: bytes) -> None:
        if mode not in (PLAIN, MACED, ENCIPHERED) or not all(0 <= key <= NEVER for key in rights):
            raise ValueError("the mode is PLAIN, MACED or ENCIPHERED, and each right 0 to 13, FREE or NEVER")
        read, write, read_write, change = rights
        self._call(command, bytes((file, mode, read_write << 4 | change, read << 4 | write)) + details)


def _bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15)
