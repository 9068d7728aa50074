"""One conversation with a running door over its cable, until it has everything: `tapgate sync`."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field

from tapgate import messages
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.cable import READ_S, Line
from tapgate_tools.hub.conversation import Answer, Conversation
from tapgate_tools.site import Site
from tapgate_tools.site.door_data import DoorData

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]

_GREET_S = 1.0
_RETRY_S = 5.0
_TRIES = 20


@dataclass
class Exchange:
    changed: bool = False
    events: int = 0
    warnings: list[str] = field(default_factory=list)


def greet(line: Line, patience_s: float) -> bytes | None:
    """The header of the door that is running at the other end. None if none answers."""
    for _ in range(round(patience_s / _GREET_S)):
        line.send(b"")
        if header := _wait(line, _GREET_S, lambda message: len(message) == messages.LINK_SIZE):
            return header
        if line.is_at_repl:
            break
    return None


def introduce(site: Site, line: Line, talk: Conversation, wanted: DoorData) -> Answer | None:
    """The door's first report. None if its key does not work."""
    return _call(site, line, talk, wanted, talk.ask(), tries=3)


def finish(site: Site, line: Line, talk: Conversation, wanted: DoorData, progress: Progress) -> Exchange:
    exchange = Exchange()
    with ExitStack() as bars:
        advance, shown = None, 0
        while True:
            with site.transaction():
                request = talk.next_request(site, wanted)
            if request is None:
                return exchange
            answer = _call(site, line, talk, wanted, request, _TRIES)
            if answer is None:
                raise ToolError("The door stopped answering; check the cable, and run the command again.")
            exchange.changed |= (answer.kind, answer.report.result) == (messages.UPDATE, messages.DONE)
            exchange.events += len(answer.events)
            exchange.warnings += answer.warnings
            arrived, size = talk.progress()
            if size:
                advance = advance or bars.enter_context(progress("Sending the list", size))
                advance(arrived - shown)
                shown = arrived


def check_files(site: Site, line: Line, talk: Conversation, wanted: DoorData, exchange: Exchange) -> bool:
    """False unless the door finds its files whole. A receipt only says what they once were."""
    for _ in range(_TRIES):
        answer = _call(site, line, talk, wanted, talk.order_to_check(), _TRIES)
        if answer is None:
            break
        exchange.events += len(answer.events)
        if answer.kind == messages.CHECK:  # or it was lost, and this answers the question that followed
            return answer.report.result != messages.FAILED
    return False


def _call(
    site: Site, line: Line, talk: Conversation, wanted: DoorData, request: bytes, tries: int
) -> Answer | None:
    for _ in range(tries):
        line.send(request)
        while message := _wait(line, _RETRY_S, bool):
            if len(message) == messages.LINK_SIZE:  # the request was damaged, or the key is another
                break
            with site.transaction():
                if answer := talk.take(site, message, wanted):
                    return answer
        request = talk.ask()
    return None


def _wait(line: Line, silence_s: float, is_wanted: Callable[[bytes], bool]) -> bytes | None:
    """Only silence counts, since a slow door may be working. One that never stops talking is given up too."""
    deadline = time.monotonic() + 10 * silence_s
    silences = 0
    while silences * READ_S < silence_s and time.monotonic() < deadline and not line.is_at_repl:
        if (message := line.receive()) is not None and is_wanted(message):
            return message
        silences += line.was_silent
    return None
