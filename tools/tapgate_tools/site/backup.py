"""A whole site in one zip file."""

import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import IO

from tapgate.credential import MAX_HOLDER, MAX_ISSUE
from tapgate_tools import files
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, carried_blocks, store
from tapgate_tools.site.folder import FILE_NAMES, filling

_MARK = b"tapgate backup 1"
# Cards made since a backup are still out there. A restored site steps over the numbers that they may have.
_SKIPPED_HOLDERS = 20_000
_SKIPPED_ISSUES = 10
_CHUNK_SIZE = 1 << 20

Advance = Callable[[int], None]


def size(site: Site) -> int:
    """About the number of bytes that `save` will report."""
    return sum((site.folder / name).stat().st_size for name in FILE_NAMES)


def save(site: Site, path: Path, advance: Advance) -> None:
    """An earlier backup of the same site is replaced; any other file is left alone."""
    site.accepted_generations()  # a backup with damaged keys must not replace a good one
    comment = b"%s %s" % (_MARK, site.id.encode())
    if path.exists() and _comment(path) != comment:
        raise ToolError(f"{path} exists and is not a backup of this site; choose another file name.")
    with tempfile.TemporaryDirectory() as scratch, files.replacing(path) as draft:
        snapshot = Path(scratch) / store.FILE_NAME
        with closing(sqlite3.connect(snapshot)) as copy:
            site.db.backup(copy)
            if copy.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise ToolError(
                    f"{store.FILE_NAME} is damaged, so no backup was made; restore an earlier one."
                )
        with zipfile.ZipFile(draft, "w") as archive:
            archive.comment = comment
            for name in FILE_NAMES:
                member = zipfile.ZipInfo(name, date.today().timetuple()[:6])
                member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o600 << 16
                source = snapshot if name == store.FILE_NAME else site.folder / name
                with archive.open(member, "w", force_zip64=True) as writer:
                    _copy(source.open("rb"), writer, advance)


def _copy(reader: IO[bytes], writer: IO[bytes], advance: Advance) -> None:
    with reader:
        while chunk := reader.read(_CHUNK_SIZE):
            advance(writer.write(chunk))


def _comment(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment
    except (zipfile.BadZipFile, IsADirectoryError):
        return b""


def restore(path: Path, folder: Path, advance: Advance) -> date:
    """Into a folder that holds no site. Returns the day on which the backup was made."""
    comment = _comment(path)
    if not comment.startswith(_MARK + b" "):
        if comment.startswith(_MARK[:-1]):
            raise ToolError(f"{path} is from a newer tapgate; upgrade tapgate.")
        raise ToolError(f"{path} is not a whole backup; give a file that `tapgate backup` made.")
    with filling(folder), tempfile.TemporaryDirectory(dir=folder, prefix=".restore") as scratch:
        made = _unpack(path, Path(scratch), advance)
        with Site.open(scratch, lock=False) as site, site.transaction():
            site.accepted_generations()
            site.db.execute(
                "UPDATE site SET last_holder = min(last_holder + ?, ?)", (_SKIPPED_HOLDERS, MAX_HOLDER)
            )
            site.db.execute(
                "UPDATE people SET last_issue = min(last_issue + ?, ?)", (_SKIPPED_ISSUES, MAX_ISSUE)
            )
            for door in site.doors.names().values():
                site.doors.doubt(door)  # it may have been synced since
            if site.config.carry_blocks:  # or no sync would cover the blocks that doors have learned since
                carried_blocks.renumber(site)
        for name in FILE_NAMES:
            (Path(scratch) / name).replace(folder / name)
    return made


def _unpack(path: Path, folder: Path, advance: Advance) -> date:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [archive.getinfo(name) for name in FILE_NAMES]
            if sum(member.file_size for member in members) > shutil.disk_usage(folder).free:
                raise ToolError(f"There is no room to unpack {path}; free some, or choose another folder.")
            for member in members:
                with files.replacing(folder / member.filename) as draft, draft.open("wb") as writer:
                    _copy(archive.open(member), writer, advance)
            return date(*members[0].date_time[:3])
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError):
        raise ToolError(f"{path} is damaged; use another backup.") from None
