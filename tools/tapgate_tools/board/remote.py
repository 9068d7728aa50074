"""A stopped board's identity and files, as seen from the PC."""

import ast
import base64
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from zlib import compress, crc32

from tapgate_tools.board import release
from tapgate_tools.board.connection import Console, Garbled
from tapgate_tools.board.release import Release
from tapgate_tools.errors import ToolError

_CHUNK_BYTES = 8192  # the size of the agent's buffer
_WINDOW_BITS = 12
_PIECE_BYTES = 2048  # in base64 this fits a PC's 4 KB of port buffer, so the board never has to wait


def ask(console: Console, expression: str) -> Any:
    """The value of an expression that is safe to repeat."""
    return console.insist(lambda: _ask_once(console, expression))


def _ask_once(console: Console, expression: str, data: bytes = b"") -> Any:
    # With bytes missing an answer can still parse, so it comes with its checksum.
    code = f"_text = repr({expression}); print(_text, __import__('binascii').crc32(_text.encode()))"
    text, _, checksum = console.run(code, data).strip().rpartition(b" ")
    if not text or checksum != b"%d" % crc32(text):
        raise Garbled
    return ast.literal_eval(text.decode(errors="replace"))


def _pack(chunk: bytes) -> bytes:
    """A console takes bytes slowly, so deflate. Ctrl-A to Ctrl-E are escaped, so Ctrl-C keeps working."""
    return re.sub(b"[\0-\5]", lambda code: bytes((0, code[0][0] + 16)), compress(chunk, 9, _WINDOW_BITS))


class Board:
    def __init__(self, console: Console) -> None:
        self.console = console
        console.tell(Path(__file__).with_name("agent.py").read_text(encoding="utf-8"))
        listing = ask(console, "listing()")
        self.sizes: dict[str, int] = {path: size for path, size in listing.items() if size is not None}
        self.folders: set[str] = listing.keys() - self.sizes.keys()
        self._checksums: dict[str, int | None] = {}

    def space(self) -> tuple[int, int, int]:
        """The size of a block, the number of blocks, and how many are free."""
        block_bytes, _, blocks, free = ask(self.console, "os.statvfs(os.getcwd())")[:4]
        return block_bytes, blocks, free

    def checksums(self, paths: Iterable[str]) -> dict[str, int | None]:
        """The CRC-32 of each file as it is on flash; None if it is missing or unreadable."""
        paths = list(paths)
        if unknown := [path for path in paths if path in self.sizes and path not in self._checksums]:
            self._checksums |= ask(self.console, f"{{path: checksum(path) for path in {unknown!r}}}")
        return {path: self._checksums.get(path) for path in paths}

    def releases(self) -> list[Release]:
        """Those whose manifest can be read, in the order in which main.py tries them."""
        found = (release.decode(self.read(name) or b"") for name in (release.CURRENT, release.PREVIOUS))
        return [one for one in found if one]

    def holds(self, wanted: Release) -> bool:
        return self.checksums(wanted.checksums) == wanted.checksums

    def read(self, path: str) -> bytes | None:
        """None if the file is missing or unreadable."""
        if path not in self.sizes:
            return None
        content = b""
        while True:
            if (text := ask(self.console, f"piece({path!r}, {len(content)}, {_PIECE_BYTES})")) is None:
                return None
            content += (part := base64.b64decode(text))
            if len(part) < _PIECE_BYTES:
                return content

    def find(self, content: bytes) -> str | None:
        """A file that holds exactly this."""
        same_size = self.checksums(path for path, size in self.sizes.items() if size == len(content))
        return next((path for path, crc in same_size.items() if crc == crc32(content)), None)

    def write(
        self, path: str, content: bytes, like: bytes = b"", advance: Callable[[int], None] = lambda done: None
    ) -> None:
        """Write a file and check it on flash. If another holds `like`, shared parts are copied from it."""
        source = self.find(like) if like else None
        missing = [folder for folder in folders_of(path) if folder not in self.folders]
        self.console.tell(f"create({path!r}, {missing!r})")
        self.folders.update(missing)
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            if source not in (None, path) and (at := like.find(chunk)) >= 0:
                self._append(start, chunk, f"fetch({source!r}, {at}, {len(chunk)})")
            else:
                packed = _pack(chunk)
                self._append(start, chunk, f"receive({len(packed)})", packed)
            advance(len(chunk))
        self.sizes[path] = len(content)
        self._checksums[path] = ask(self.console, f"close() or checksum({path!r})")
        if self._checksums[path] != crc32(content):
            raise ToolError(
                f"The file {path} was damaged on the board's flash; run the command again, "
                "and replace the board if that repeats."
            )

    def _append(self, at: int, chunk: bytes, filling: str, data: bytes = b"") -> None:
        """`filling` puts the chunk in the agent's buffer."""

        def attempt() -> None:
            if not _ask_once(self.console, f"append({at}, {filling}, {crc32(chunk)})", data):
                raise Garbled

        self.console.insist(attempt)

    def replace(self, path: str, content: bytes) -> None:
        """Change a file as a whole: a power cut leaves the old one or the new."""
        if self.checksums([path])[path] == crc32(content):
            return
        draft = path + ".new"
        self.write(draft, content)
        self.console.tell(f"exists({draft!r}) and os.rename({draft!r}, {path!r})")
        self.sizes[path], self._checksums[path] = self.sizes.pop(draft), self._checksums.pop(draft)

    def remove(self, paths: Iterable[str]) -> None:
        """Files, and folders that this empties."""
        for path in sorted(paths, reverse=True):
            removal = "rmdir" if path in self.folders else "remove"
            self.console.tell(f"exists({path!r}) and os.{removal}({path!r})")
            self.folders.discard(path)
            self.sizes.pop(path, None)
            self._checksums.pop(path, None)


def folders_of(path: str) -> list[str]:
    """Those that lead to a file, outermost first."""
    return [path[:at] for at, character in enumerate(path) if character == "/"]
