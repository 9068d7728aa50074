"""The site as a hub sees it: always the latest that makes sense, and never locked."""

import time
from collections.abc import Callable
from pathlib import Path

from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, config, door_data, keys, links
from tapgate_tools.site.door_data import DoorData

_REBUILD_S = 3600.0  # old keys end with the day, and no file says so


class Watch:
    def __init__(self, site: Site, warn: Callable[[str], None]) -> None:
        self.site = site
        self.doors: dict[bytes, str] = {}  # by address
        self._warn = warn
        self._wanted: dict[str, DoorData] = {}
        self._lists: door_data.Lists = {}
        self._data_version = self._built_at = 0.0
        self._stamps: list[tuple[int, int] | None] = []
        self._complaint = ""

    def has_changed(self) -> bool:
        """Cheap enough to ask many times a second."""
        is_old = time.monotonic() - self._built_at > _REBUILD_S
        return is_old or (self._data_version, self._stamps) != (
            self._read_data_version(),
            self._read_stamps(),
        )

    def forget(self) -> None:
        """After a transaction was rolled back."""
        self._stamps = []

    def refresh(self) -> None:
        """Call this inside a transaction. With a broken site.toml, people's changes still go out."""
        self._data_version, self._stamps = self._read_data_version(), self._read_stamps()
        self._built_at = time.monotonic()
        self._wanted, self._lists = {}, {}
        try:
            with self.site.transaction():
                site = Site(self.site.folder, self.site.db)
                door_data.check(site)
        except (ToolError, OSError) as error:
            if self._complaint != str(error):
                self._warn(f"{error} Until then, the doors keep the settings that they have.")
            self._complaint = str(error)
        else:
            if self._complaint:
                self._warn(f"{config.FILE_NAME} can be read again.")
            self.site, self._complaint = site, ""
        self.doors = {links.address(self.site, door): door for door in self.site.config.doors}

    def wanted(self, door: str) -> DoorData:
        if door not in self._wanted:
            self._wanted[door] = door_data.as_last_sent(self.site, door, self._lists)
        return self._wanted[door]

    def _read_data_version(self) -> int:
        """It changes when another connection has written."""
        return int(self.site.db.execute("PRAGMA data_version").fetchone()[0])

    def _read_stamps(self) -> list[tuple[int, int] | None]:
        return [_stamp(self.site.folder / name) for name in (config.FILE_NAME, keys.FILE_NAME)]


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
