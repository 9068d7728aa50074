"""Where a carrier leaves a message from the site. The code that reads one loads when the first comes."""

from m102.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from tapgate.challenges import Challenges
    from tapgate.controller import Controller
    from tapgate.receiver import Receiver
    from tapgate.storage import Storage

    Reply = Callable[[bytes], object]

_LINK_SIZE = const(9)
_MAX_MESSAGE = const(1100)


class Inbox:
    """`header` names the door and its key, and is no secret. `news` changes when the site should ask."""

    def __init__(self, door: "Controller", storage: "Storage", challenges: "Challenges") -> None:
        self.header = storage.read("link")[:_LINK_SIZE]
        self.news = 0
        self._parts = door, storage, challenges, door.recorder.journal.end()
        self._receiver: Receiver | None = None
        self._work: Iterator[None] | None = None

    def offer(self, message: bytes, reply: "Reply", room: int = _MAX_MESSAGE, by_card: bool = False) -> bool:
        """False while busy with another. Some turns later, `reply` gets a report of at most `room` bytes.

        For a message that is not authentic it gets only the header, which tells the site the key to use.
        """
        if self._work:
            return False
        self._work = self._answer(message, reply, room, by_card)
        return True

    def step(self, elapsed_ms: int) -> bool:
        """True if there was work. Otherwise it allocates nothing."""
        if self._receiver:
            self.news = self._receiver.step(elapsed_ms)
        if not self._work:
            return False
        try:
            next(self._work)
        except (StopIteration, OSError, ValueError, MemoryError):
            # After damaged files or a full heap there is no reply, so a sync stops the door.
            self._work = None
        return True

    def _answer(self, message: bytes, reply: "Reply", room: int, by_card: bool) -> "Iterator[None]":
        report = None
        if message.startswith(self.header[:4]):
            if not self._receiver:
                for name in ("messages", "seal", "installer", "receiver"):
                    __import__("tapgate." + name)  # one at a time, since together they would hold up a card
                    yield
                from tapgate.receiver import Receiver

                self._receiver = Receiver(*self._parts)
                yield
            report = yield from self._receiver.answer(message, room, by_card)
        reply(report or self.header)
