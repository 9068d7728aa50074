"""Who is logged in, and who has guessed too often. Both live in memory, so a restart logs everyone out."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from tapgate_tools.actions.import_steps import Choices, Preview
from tapgate_tools.site.accounts import Account
from tapgate_tools.site.names import fold

IDLE_S = 2 * 3600
LIFETIME_S = 12 * 3600
PAUSE_S = 5 * 60
TRIES_PER_NAME, TRIES_PER_ADDRESS = 5, 20

Clock = Callable[[], float]


def new_key() -> str:
    return secrets.token_urlsafe(32)


@dataclass
class Upload:
    """A sheet that is being imported."""

    folder: TemporaryDirectory[str]
    file: Path
    choices: Choices
    preview: Preview


@dataclass(eq=False, repr=False)
class Session:
    account: Account  # as it was at the login; the session ends once the store's differs
    started: float
    used: float
    key: str = field(default_factory=new_key)
    form_key: str = field(default_factory=new_key)  # another site's form cannot know it
    # For the next page: how a form went, and what had been typed into one that failed.
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problem: str | None = None
    typed: dict[str, str] = field(default_factory=dict)
    upload: Upload | None = None

    def drop_upload(self) -> None:
        if self.upload:
            self.upload.folder.cleanup()
        self.upload = None


class Sessions:
    def __init__(self, clock: Clock = time.time) -> None:
        self._clock = clock
        self._by_key: dict[str, Session] = {}

    def start(self, account: Account) -> Session:
        session = Session(account, self._clock(), self._clock())
        self._by_key[session.key] = session
        return session

    def find(self, key: str, is_use: bool = True) -> Session | None:
        """A page that refreshes itself is no use, and does not keep its session alive."""
        now = self._clock()
        for session in list(self._by_key.values()):
            if now - session.used > IDLE_S or now - session.started > LIFETIME_S:
                self.end(session)
        found = self._by_key.get(key)
        if found and is_use:
            found.used = now
        return found

    def end(self, session: Session) -> None:
        self._by_key.pop(session.key, None)
        session.drop_upload()

    def end_all(self) -> None:
        for session in list(self._by_key.values()):
            self.end(session)


class LoginLimit:
    """Counts the wrong passwords of the last minutes, by name and by where they came from."""

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._tries: list[tuple[float, str, str]] = []
        self._lock = Lock()

    def take_try(self, name: str, address: str) -> bool:
        """A try counts as wrong from its start, so that many at once gain nothing."""
        with self._lock:
            now, name = self._clock(), fold(name)
            tries = self._tries = [entry for entry in self._tries if now - entry[0] < PAUSE_S]
            if sum(entry[1] == name for entry in tries) >= TRIES_PER_NAME:
                return False
            if sum(entry[2] == address for entry in tries) >= TRIES_PER_ADDRESS:
                return False
            tries.append((now, name, address))
            return True

    def was_right(self, name: str) -> None:
        with self._lock:
            self._tries = [entry for entry in self._tries if entry[1] != fold(name)]
