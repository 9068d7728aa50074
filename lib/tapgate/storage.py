"""The door's files, under one folder. Every method may raise OSError."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO


class Storage:
    def __init__(self, root: str = ".") -> None:
        self._root = root + "/"

    def open(self, path: str) -> "BinaryIO":
        return open(self._root + path, "rb")

    def read(self, path: str) -> bytes:
        with self.open(path) as file:
            return file.read()

    def names(self, folder: str) -> "list[str]":
        """What a folder holds. It is made if it is missing."""
        if folder not in os.listdir(self._root):
            os.mkdir(self._root + folder)
        return os.listdir(self._root + folder)

    def write(self, path: str, data: bytes, append: bool = False) -> None:
        """LittleFS commits at close, so a power cut leaves all of `data` or none, in an existing file."""
        with open(self._root + path, "ab" if append else "wb") as file:
            file.write(data)

    def rename(self, path: str, new_path: str) -> None:
        """Takes the place of any file of that name, all at once even if the power fails."""
        getattr(os, "replace", os.rename)(self._root + path, self._root + new_path)  # `replace` for Windows

    def remove(self, path: str) -> None:
        os.remove(self._root + path)
