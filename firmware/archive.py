"""Lets a door import its modules from one file, since every file takes whole 4 KB blocks of flash.

This goes on a board as `tapgate.mpy`, beside `modules.bin`, so the first import of tapgate runs it.
docs/formats.md has the file's layout.
"""

import errno
import gc
import sys

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO


class Archive:
    """As much of a read-only file system as `import` needs. The index stays on flash, to save heap."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._found = ("", 0)  # an import asks for a module twice
        self._opened = 0

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def ilistdir(self, path: str) -> "Iterator[tuple]":
        return iter(())

    def stat(self, path: str) -> "tuple[int, ...]":
        if path in ("/m102", "/tapgate"):
            return (0x4000,) + (0,) * 9  # a folder
        self._start_of(path)
        return (0x8000,) + (0,) * 9  # a file

    def open(self, path: str, mode: str) -> "BinaryIO":
        """A module says where it ends, so the loader may as well have the whole file."""
        self._opened += 1
        if self._opened % 4 == 0:  # or code would lie strewn among garbage, and leave no large gap
            gc.collect()
        start = self._start_of(path)
        file = open(self._path, "rb")  # noqa: SIM115 (the loader closes it)
        file.seek(start)
        return file

    def _start_of(self, path: str) -> int:
        if path != self._found[0]:
            if not (path.endswith(".mpy") and path.count("/") > 1):
                raise OSError(errno.ENOENT)
            with open(self._path, "rb") as file:
                index = file.read(int(file.read(4), 16))
            line = ("\n" + path + " ").encode()
            at = index.find(line)
            if at < 0:
                raise OSError(errno.ENOENT)
            at += len(line)
            self._found = (path, 4 + len(index) + int(index[at : at + 6], 16))
        return self._found[1]


if "/fw" in sys.path:  # a newer release has failed to start
    sys.path.remove("/fw")
    vfs.umount("/fw")
vfs.mount(Archive(__file__.rpartition("/")[0] + "/modules.bin"), "/fw")
sys.path.insert(0, "/fw")
__path__ = "/fw/tapgate"  # makes this module the package
