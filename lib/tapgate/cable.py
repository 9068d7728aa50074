"""Messages over a board's console, as short lines of base64.

A line is a digit for its place, some of the message, and a full stop if it is the last. The PC starts
its lines with #, so that a board at the REPL takes them for comments. It waits for MORE after each,
because a UART console holds only 260 bytes.
"""

from binascii import a2b_base64, b2a_base64

from m102.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tapgate.inbox import Inbox

PREFIX = "tapgate says "
MORE = "+"
NEWS = "!"

_LINE_BYTES = const(165)
_MOST_LINES = const(10)
_LONGEST_LINE = const(230)
_NEWLINE = const(10)
_HASH = const(35)
_LISTENER_MS = const(60_000)  # with no request for this long, nobody is there to be told of news


def split(message: bytes) -> "list[str]":
    parts = [message[at : at + _LINE_BYTES] for at in range(0, len(message) or 1, _LINE_BYTES)]
    lines = [f"{place}{b2a_base64(part).decode().strip()}" for place, part in enumerate(parts)]
    lines[-1] += "."
    return lines


class Joiner:
    def __init__(self) -> None:
        self._message = b""

    def add(self, line: bytes) -> "bytes | None":
        """The message, if this line ends it. The seal finds what was lost or damaged on the way."""
        if line[:1] == b"0" or len(self._message) > _MOST_LINES * _LINE_BYTES:
            self._message = b""
        try:
            self._message += a2b_base64(line[1:].rstrip(b"."))
        except ValueError:
            return None
        if not line.endswith(b"."):
            return None
        message, self._message = self._message, b""
        return message


class Cable:
    """`read` gives the next byte typed at the console, or -1 if there is none."""

    def __init__(self, inbox: "Inbox", read: "Callable[[], int]", show: "Callable[[str], object]") -> None:
        self._inbox = inbox
        self._read = read
        self._show = show
        self._line = bytearray(_LONGEST_LINE)
        self._length = 0
        self._joiner = Joiner()
        self._waiting: bytes | None = None  # for the inbox
        self._unsent: list[str] = []
        self._news = self._listener_ms = 0

    def step(self, elapsed_ms: int) -> bool:
        """One line in or out at most. True if there was one."""
        self._listener_ms = max(0, self._listener_ms - elapsed_ms)
        if self._take_line():
            return True
        if self._unsent:  # first, or an impatient site would never get the end of a long report
            self._show(PREFIX + self._unsent.pop(0))
            return True
        if self._waiting is not None:
            if self._inbox.offer(self._waiting, self._reply):
                self._waiting = None
                return True
        elif self._listener_ms and self._news != self._inbox.news:
            self._news = self._inbox.news
            self._show(PREFIX + NEWS)
            return True
        return False

    def _take_line(self) -> bool:
        line, read = self._line, self._read
        for _ in range(_LONGEST_LINE):
            byte = read()
            if byte < 0:
                break
            if byte == _HASH:
                self._length = 0
            if byte == _NEWLINE:
                length, self._length = self._length, 0
                if length and line[0] == _HASH:
                    self._waiting = self._joiner.add(bytes(line[1:length]).strip())
                    if self._waiting is None:
                        self._show(PREFIX + MORE)
                    return True
            elif self._length < _LONGEST_LINE:
                line[self._length] = byte
                self._length += 1
        return False

    def _reply(self, report: bytes) -> None:
        self._unsent = split(report)
        self._listener_ms = _LISTENER_MS
