"""What one running page keeps between requests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock

from starlette.requests import Request

from tapgate_tools.desk.reader import DeskReader
from tapgate_tools.web.comparisons import Comparisons
from tapgate_tools.web.playground import Playground
from tapgate_tools.web.sessions import LoginLimit, Sessions


@dataclass(repr=False)
class State:
    folder: Path
    open_reader: Callable[[], DeskReader] | None = None  # the desk's
    demo: Playground | None = None
    first_key: str | None = None  # of the link that makes the first account
    sessions: Sessions = field(default_factory=Sessions)
    logins: LoginLimit = field(default_factory=LoginLimit)
    comparisons: Comparisons = field(default_factory=Comparisons)
    hashing: Lock = field(default_factory=Lock)  # each Argon2 hash takes 64 MB
    at_reader: Lock = field(default_factory=Lock)


def state_of(request: Request) -> State:
    state: State = request.app.state.tapgate
    return state
