"""Changes the release on a board so that a power cut at any step leaves the old one or the new.

Nothing that the running release names is touched. The last step renames one small file.
"""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager, nullcontext

from tapgate.journal_format import RECORD_SIZE, SEGMENT_COUNT, SEGMENT_EVENTS
from tapgate_tools.board.release import CURRENT, LINK, PREVIOUS, Release, start_files
from tapgate_tools.board.remote import Board, folders_of
from tapgate_tools.errors import ToolError

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]

KEPT_SUFFIX = ".before-tapgate"

# Beside the releases and the journal's segments: the start files, the manifests, the door's state, their
# folders, and the free blocks that LittleFS needs to rewrite any of them.
_OTHER_BLOCKS = 22
_LINK_BYTES = 8  # LittleFS spends this much of a block, on average, on links to earlier ones
_FOLDER_BLOCKS = 2
_RELEASE_PATH = re.compile(r"fw-[0-9a-f]{12}(/.*)?|data/[0-9a-f]{12}\.(json|bin)|data/part-[0-9a-f]{8}")


def no_progress(label: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda done: None)


def check_room(board: Board, running: Release | None, new: Release) -> None:
    """Raises ToolError unless there is room for a full journal, this release and any change to it.

    A change of data keeps the old data, and a change of firmware the old firmware. Where both change
    and `fits_at_once` says no, they change in turn.
    """
    firmware, data = new.firmware_paths, new.checksums.keys() - new.firmware_paths
    old_firmware = running.firmware_paths if running else set()
    old_data = running.checksums.keys() - old_firmware if running else set()
    room, cost = _room(board, new)
    needed = max(
        cost(old_firmware | firmware | old_data),
        cost(firmware | old_data | data),
        cost(firmware) + 2 * cost(data) - _FOLDER_BLOCKS,  # or no card could ever be revoked again
        2 * cost(firmware) + cost(data),
    )
    if needed > room:
        raise ToolError(
            f"The board's flash is {(needed - room) * board.space()[0] // 1024} KB too small for this door's "
            "data and journal; send fewer listed cards with --max-cards, remove other files, or use a "
            "larger board."
        )


def list_room(board: Board, new: Release) -> int:
    """The size of the largest list that `check_room` would pass with this firmware and these settings."""
    room, cost = _room(board, new)
    firmware, settings = cost(new.firmware_paths), cost([new.manifest["settings"]])
    blocks = min((room - firmware + _FOLDER_BLOCKS) // 2, room - 2 * firmware) - settings
    return blocks * (board.space()[0] - _LINK_BYTES)


def fits_at_once(board: Board, running: Release, new: Release) -> bool:
    room, cost = _room(board, new)
    return cost(running.checksums | new.checksums) <= room


def _room(board: Board, new: Release) -> tuple[int, Callable[[Collection[str]], int]]:
    """The blocks that releases may take, and a function that counts the blocks of files."""
    block_bytes, blocks, _ = board.space()
    sizes = board.sizes | {path: len(content) for path, content in new.contents.items()}

    def cost(paths: Collection[str]) -> int:
        folders = {folder for path in paths for folder in folders_of(path)}
        files = sum(-(-sizes[path] // (block_bytes - _LINK_BYTES)) for path in paths)
        return files + _FOLDER_BLOCKS * len(folders)

    journal = SEGMENT_COUNT * -(-SEGMENT_EVENTS * RECORD_SIZE // block_bytes)
    foreign = cost([path for path in board.sizes if not _is_ours(path)])
    return blocks - journal - foreign - _OTHER_BLOCKS, cost


def install(
    board: Board,
    running: Release | None,
    new: Release,
    last_cards: bytes = b"",
    progress: Progress = no_progress,
) -> None:
    """`running` is what the board would start. It may still hold `last_cards`, an earlier list."""
    if running == new:
        board.replace(CURRENT, new.encode())  # in case it is release.old that is running
        return
    if running:
        board.replace(PREVIOUS, running.encode())
    _remove_all_but(board, [running, new])
    present = board.checksums(new.checksums)
    missing = {path: new.contents[path] for path, crc in new.checksums.items() if present[path] != crc}
    with progress("Copying", sum(map(len, missing.values()))) as advance:
        for path, content in missing.items():
            board.write(path, content, last_cards if path == new.manifest["cards"] else b"", advance)
    board.replace(CURRENT, new.encode())
    if not running or not running.is_same_door(new):
        board.replace(PREVIOUS, new.encode())  # never fall back to another door's rules or keys
        _remove_all_but(board, [new])


def install_start_files(board: Board) -> None:
    """They can start any release, so they may change before it does. Another program's are kept."""
    for name, content in start_files().items():
        present = None if {CURRENT, PREVIOUS} & board.sizes.keys() else board.read(name)
        if present and present != content:
            board.replace(name + KEPT_SUFFIX, present)
        board.replace(name, content)


def _remove_all_but(board: Board, releases: Iterable[Release | None]) -> None:
    kept = {path for release in releases if release for path in release.checksums}
    kept |= {folder for path in kept for folder in folders_of(path)}
    board.remove(path for path in [*board.sizes, *board.folders] if _in_release(path) and path not in kept)


def _in_release(path: str) -> bool:
    return bool(_RELEASE_PATH.fullmatch(path))


def _is_ours(path: str) -> bool:
    name = path.partition("/")[0].removesuffix(".new")
    return _in_release(path) or name in (CURRENT, PREVIOUS, LINK, "boot.py", "main.py", "journal", "state")
