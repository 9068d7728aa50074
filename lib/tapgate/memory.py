"""A small table of numbers that the door has learned and must not forget at a reset."""

import struct
from binascii import crc32

from tapgate.storage import Storage

_FOLDER = "state"
_FORMAT = b"\x01"


class Memory:
    """A table saved under another `tag` counts as empty. Keys and values are 0 to 2**30 - 1."""

    def __init__(self, storage: Storage, name: str, tag: str = "") -> None:
        self._storage = storage
        self._name = name
        self.start_afresh(tag)
        self.changed = False
        try:
            self.damaged = not self._load()
        except OSError:
            self.damaged = True

    def start_afresh(self, tag: str) -> None:
        self._head = _FORMAT + struct.pack("<I", crc32(tag.encode()))
        self.values: dict[int, int] = {}

    def put(self, key: int, value: int) -> None:
        self.values[key] = value
        self.changed = True

    def save(self) -> None:
        data = self.encode()
        self._storage.write(f"{_FOLDER}/{self._name}", data + struct.pack("<I", crc32(data)))
        self.changed = False

    def encode(self) -> bytes:
        data = bytearray(self._head)
        for key, value in self.values.items():
            data += struct.pack("<II", key, value)
        return bytes(data)

    def decode(self, data: bytes) -> None:
        if data.startswith(self._head):
            for at in range(len(self._head), len(data), 8):
                key, value = struct.unpack_from("<II", data, at)
                self.values[key] = value

    def _load(self) -> bool:
        if self._name not in self._storage.names(_FOLDER):
            return True
        data = self._storage.read(f"{_FOLDER}/{self._name}")
        # An empty file is no damage: the power failed in the first save.
        if data and data[-4:] != struct.pack("<I", crc32(data[:-4])):
            return False
        self.decode(data[:-4])
        return True
