"""Lets a door import its modules from one file, since every file takes whole 4 KB blocks of flash.

This goes on a board as `tapgate.mpy`, beside `modules.bin`, so the first import of tapgate runs it.
docs/formats.md has the file's layout.
"""

import errno
import gc
import io
import sys

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class Archive:
    """As much of a read-only file system as `import` needs."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._file: Any = None
        self._stays_open = True  # opening a file takes longer than loading a small module
        self._litter = 0

    def close(self) -> None:
        """Give back the heap of the file and its index. A later import opens it for a moment."""
        if self._file:
            self._file.close()
        self._file = None
        self._index = b""
        self._stays_open = False

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def ilistdir(self, path: str) -> "Iterator[tuple]":
        return iter(())

    def stat(self, path: str) -> "tuple[int, ...]":
        if path == "/m102":
            return (0x4000,) + (0,) * 9  # a folder
        if path.endswith(".mpy") and path.count("/") > 1:
            return (0x8000,) + (0,) * 9  # a file, unless `open` finds otherwise
        raise OSError(errno.ENOENT)

    def open(self, path: str, mode: str) -> io.BytesIO:
        if self._litter > 12_000:  # or code would lie strewn among garbage, and leave no large gap
            self._litter = 0
            gc.collect()
        try:
            code = self._read(path)
        finally:
            if not self._stays_open:
                self.close()
        self._litter += len(code)
        return io.BytesIO(code)

    def _read(self, path: str) -> bytes:
        if not self._file:
            self._file = open(self._path, "rb")  # noqa: SIM115
            self._index = self._file.read(int(self._file.read(4), 16))
        index, line = self._index, ("\n" + path + " ").encode()
        at = index.find(line) + len(line)
        if at < len(line):
            raise ImportError(path)
        self._file.seek(4 + len(index) + int(index[at : at + 6], 16))
        return self._file.read(int(index[at + 6 : at + 11], 16))


try:
    vfs.umount("/fw")  # of a newer release that has failed to start
except OSError:
    pass
archive = Archive(__file__.rpartition("/")[0] + "/modules.bin")
vfs.mount(archive, "/fw")
sys.path[:] = ["/fw"]
__import__("m102")  # a package remembers its folder, so the path need not
# Each import of a module such as struct first searches the path, at some milliseconds a folder on flash.
sys.path[:] = [".frozen"]
__path__ = "/fw/tapgate"  # makes this module the package
