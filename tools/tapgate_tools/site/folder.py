"""Making, opening and locking a site's folder."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from tapgate_tools import files
from tapgate_tools.board_models import model_names
from tapgate_tools.errors import ToolError
from tapgate_tools.site import config, keys, store, times
from tapgate_tools.site.accounts import Accounts
from tapgate_tools.site.cards import Cards
from tapgate_tools.site.changes import Actor, Changes
from tapgate_tools.site.door_config import Door
from tapgate_tools.site.doors import Doors, Sync
from tapgate_tools.site.events import Events
from tapgate_tools.site.groups import Groups
from tapgate_tools.site.people import People
from tapgate_tools.site.scrub import scrub
from tapgate_tools.site.table import choose
from tapgate_tools.site.versions import Versions

if TYPE_CHECKING:
    from tapgate_tools.desk.keys import SiteKeys
    from tapgate_tools.site.door_data import DoorData

# site.toml comes last: a folder that has it is a whole site.
FILE_NAMES = (keys.FILE_NAME, store.FILE_NAME, config.FILE_NAME)
_LOCK_NAME = ".tapgate.lock"
_LOCK_WAIT_S = 3.0


class Busy(ToolError):
    """The same request may work in a moment."""


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lets go of this lock when the process ends, however it ends."""
    from filelock import FileLock, Timeout  # slow to load, and commands that only read go without

    lock = FileLock(folder / _LOCK_NAME)
    try:
        lock.acquire(_LOCK_WAIT_S)
    except Timeout:
        raise Busy("Another tapgate command is changing this site; try again when it is done.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def filling(folder: Path) -> Iterator[None]:
    """For putting a site into a folder that has none. After a failure it still has none."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        # SQLite would lay a log that a crash left behind over the new database.
        for name in (*reversed(FILE_NAMES), f"{store.FILE_NAME}-wal"):
            if (folder / name).exists():
                raise ToolError(f"{folder} already holds a site's {name}; choose another folder.")
        try:
            yield
        except BaseException:
            for name in FILE_NAMES:
                (folder / name).unlink(missing_ok=True)
            raise


def _site_folder(name: Path | str) -> Path:
    folder = Path(name)
    if not (folder / config.FILE_NAME).is_file():
        raise ToolError(
            f"There is no {config.FILE_NAME} in {folder.resolve()}; name the site's folder with --site,"
            " or make a site with `tapgate init DIR`."
        )
    return folder


class Site:
    def __init__(self, folder: Path, db: sqlite3.Connection, read_only: bool = False) -> None:
        self.folder = folder
        self.db = db
        self.config = config.parse(self.config_text())
        self.id: str = db.execute("SELECT id FROM site").fetchone()[0]
        self.people = People(db)
        self.groups = Groups(db, read_only)
        self.cards = Cards(db)
        self.doors = Doors(db, read_only)
        self.versions = Versions(db, self.doors)
        self.events = Events(db, self.config.keep_log_days)
        self.accounts = Accounts(db)
        self.changes = Changes(db)

    @staticmethod
    def create(
        folder: Path | str, board: str = "pico", timezone: str = "UTC", carry_blocks: bool = False
    ) -> None:
        folder = Path(folder)
        try:
            board = choose(board, model_names(), "board")
            text = config.new_text(board, times.parse_zone(timezone).key, carry_blocks)
        except ValueError as error:
            raise ToolError(f"The site was not made: {error}") from None
        site_id = secrets.token_hex(8).upper()
        with filling(folder):
            keys.save(folder, site_id, [keys.fresh(1)])
            store.create(folder / store.FILE_NAME, site_id)
            files.write_text(folder / config.FILE_NAME, text)

    @staticmethod
    @contextmanager
    def open(folder: Path | str, lock: bool = True, actor: Actor | None = None) -> Iterator["Site"]:
        """Without the lock, change only what one transaction can check for itself.

        Changes are recorded as `actor`'s, or as those of the user who runs this process.
        """
        folder = _site_folder(folder)
        with ExitStack() as stack:
            if lock:
                stack.enter_context(_locked(folder))
            site = Site(folder, stack.enter_context(closing(store.connect(folder / store.FILE_NAME))))
            site.changes.watch(actor)
            yield site
            if lock:
                site.forget_what_is_due()

    @staticmethod
    @contextmanager
    def read(folder: Path | str) -> Iterator["Site"]:
        """Waits for nobody, and leaves every file as it is."""
        folder = _site_folder(folder)
        with closing(store.connect(folder / store.FILE_NAME, read_only=True)) as db:
            yield Site(folder, db, read_only=True)

    def transaction(self, dry_run: bool = False) -> AbstractContextManager[None]:
        """All of the store's changes inside it, or none; none if `dry_run`."""
        return store.transaction(self.db, dry_run)

    def forget_what_is_due(self) -> None:
        """Delete events beyond `keep_log_days`, and finish an erasure that a reader held up."""
        if self.config.keep_log_days:
            from tapgate_tools.site.retention import delete_old_events  # it needs this class

            delete_old_events(self)
        scrub(self.db)

    def config_text(self) -> str:
        return files.read_text(self.folder / config.FILE_NAME)

    def rewrite_config(self, text: str) -> None:
        """Nothing is written unless the new text is valid."""
        parsed = config.parse(text)
        files.write_text(self.folder / config.FILE_NAME, text)
        self.config = parsed
        self.changes.note("changed site.toml")

    def turn_on_uid_lists(self) -> None:
        if not self.config.uid_lists:
            self.rewrite_config(config.with_uid_lists(self.config_text()))

    def door(self, name: str) -> Door:
        if not self.config.doors:
            raise ToolError("The site has no doors; make one with `tapgate door add NAME`.")
        try:
            return self.config.doors[choose(name, self.config.doors, "door")]
        except ValueError as error:
            raise ToolError(f"In this site {error}") from None

    def today(self) -> int:
        return times.day_number(datetime.now(self.config.zone).date())

    @cached_property
    def generations(self) -> list[keys.Generation]:
        """The current one first."""
        return keys.load(self.folder, self.id)

    @cached_property
    def passwords(self) -> dict[str, str]:
        return keys.load_passwords(self.folder)

    def accepted_generations(self) -> list[keys.Generation]:
        """Those that doors should still know."""
        today = self.today()
        return [generation for generation in self.generations if generation.last_day >= today]

    def save_generations(self, generations: list[keys.Generation]) -> None:
        keys.save(self.folder, self.id, generations)
        self.generations = generations
        self.changes.note("changed the keys")

    @property
    def keyring(self) -> list["SiteKeys"]:
        from tapgate_tools.desk.keys import SiteKeys  # loads the cryptography, which most commands never need

        return [SiteKeys(g.number, g.door_secret, g.desk_secret) for g in self.generations]

    @property
    def forgiven(self) -> int:
        """The UTC minute before which anti-passback ignores entries."""
        return int(self.db.execute("SELECT forgiven FROM site").fetchone()[0])

    def forgive(self) -> None:
        self.db.execute("UPDATE site SET forgiven = ?", (times.now() // 60 + 1,))

    @property
    def lockdown(self) -> bool:
        return bool(self.db.execute("SELECT lockdown FROM site").fetchone()[0])

    def set_lockdown(self, on: bool) -> None:
        self.db.execute("UPDATE site SET lockdown = ?", (on,))

    def record_sync(self, door: str, data: "DoorData") -> None:
        """Call this once the door runs on `data`."""
        self.doors.record(door, Sync(times.now(), data.digest, data.public_settings(), data.cards))
