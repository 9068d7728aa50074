# mypy: disable-error-code="attr-defined, union-attr"
"""Runs on the board, never on the PC: the file operations that remote.py calls.

Data travels beside the REPL's commands, so the board need not compile it and no traceback can quote it.
An answer may be lost, so each operation is safe to repeat.
"""

import binascii
import io
import os
import sys

import deflate

_FOLDER = 0x4000
_buffer = memoryview(bytearray(8192))
_file = None
_written = 0


def listing(folder: str = "") -> dict:
    """Sizes by path; None for a folder."""
    found: dict = {}
    for name, kind, _, size in os.ilistdir(folder):
        path = folder + "/" + name if folder else name
        found[path] = None if kind == _FOLDER else size
        if kind == _FOLDER:
            found.update(listing(path))
    return found


def checksum(path: str) -> "int | None":
    crc = 0
    try:
        with open(path, "rb") as file:
            while count := file.readinto(_buffer):
                crc = binascii.crc32(_buffer[:count], crc)
    except OSError:
        return None
    return crc


def piece(path: str, at: int, size: int) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            file.seek(at)
            return binascii.b2a_base64(file.read(size))
    except OSError:
        return None


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def create(path: str, folders: list) -> None:
    global _file, _written
    close()
    for folder in folders:
        if not exists(folder):
            os.mkdir(folder)
    _file, _written = open(path, "wb"), 0  # noqa: SIM115 (it stays open between calls)


def append(at: int, size: int, crc: int) -> bool:
    """From the buffer. False if that does not hold what the PC meant."""
    global _written
    if at == _written and binascii.crc32(_buffer[:size]) == crc:
        _file.write(_buffer[:size])
        _written += size
    return _written > at


def receive(size: int) -> int:
    """Into the buffer. Returns how many bytes that now holds."""
    pieces = []
    for start in range(0, size, 256):
        sys.stdout.write("+")
        pieces.append(sys.stdin.buffer.read(min(256, size - start)))
    data = b"".join(pieces)
    pieces.clear()
    for code in b"\1\2\3\4\5\0":
        data = data.replace(bytes((0, code + 16)), bytes((code,)))
    try:
        return deflate.DeflateIO(io.BytesIO(data), deflate.ZLIB).readinto(_buffer)
    except (OSError, EOFError):
        return 0


def fetch(path: str, at: int, size: int) -> int:
    with open(path, "rb") as file:
        file.seek(at)
        return file.readinto(_buffer[:size])


def close() -> None:
    global _file
    file, _file = _file, None
    if file:
        file.close()
