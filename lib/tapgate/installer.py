"""Puts an update on flash and into the running door, a little at each turn of the loop.

New files are written first. Then one rename of the release's manifest, which also holds the changes to
the card list, commits the update: a power cut leaves the door before it or after it, and never between.
"""

import json
from binascii import b2a_base64, crc32

from m102.compat import const
from tapgate.cardlist import ENTRY_SIZE, KEY_SIZE, CardList
from tapgate.messages import MAX_CHANGES
from tapgate.storage import Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from tapgate.challenges import Challenges
    from tapgate.controller import Controller

_CURRENT = "release"
_PREVIOUS = "release.old"
_DRAFT = "release.new"
_STAGED = "part-"  # then the whole file's CRC-32
_ITEMS_AT_ONCE = const(50)
_PIECES_AT_ONCE = const(20)
_BLOCK_SIZE = const(1024)  # a running door's heap may have no larger gap
_CHECKED_AT_ONCE = const(8192)


class Installer:
    def __init__(self, door: "Controller", storage: Storage, challenges: "Challenges") -> None:
        self._door = door
        self._storage = storage
        self._challenges = challenges
        release = self._manifest()
        self.number: int = release.get("update", 0)
        self.mark = bytes.fromhex(release["mark"])
        self.fit = bytes.fromhex(release["fit"])
        self.journal_id = bytes.fromhex(storage.read("journal/id").decode())
        self.staged = self.staged_size = 0  # of the file in pieces: its CRC-32 when whole, its size so far
        for name in storage.names("data"):
            if name.startswith(_STAGED):
                with storage.open("data/" + name) as file:
                    self.staged, self.staged_size = int(name[len(_STAGED) :], 16), file.seek(0, 2)

    def link(self) -> bytes:
        """A report's header, and then the key that this board shares with the site."""
        return self._storage.read("link")

    def stage(self, checksum: int, piece: bytes) -> "Generator[None, None, None]":
        """Add a piece to the file with this CRC-32, which takes the place of any other."""
        if checksum != self.staged:
            yield from self._make_room(self._manifest())
        # After an error the file's length is in doubt, so it would have to start again.
        size, self.staged, self.staged_size = self.staged_size, 0, 0
        self._storage.write(_staged_path(checksum), piece, append=size > 0)
        self.staged, self.staged_size = checksum, size + len(piece)

    def install(
        self, number: int, mark: bytes, entries: bytes, patch: "dict[str, Any]"
    ) -> "Generator[None, None, bool]":
        """False if the changes do not fit or the file in pieces is not whole. Raises OSError."""
        storage, cards = self._storage, self._door.tap.cards
        changes = entries if "cards" in patch else _merged(cards.changes, entries)
        if len(changes) > MAX_CHANGES * ENTRY_SIZE:
            return False
        checksum: Any = patch.get("cards", patch.get("patch"))
        if checksum is not None and not (yield from self._is_staged(checksum)):
            return False
        yield
        release = self._manifest()
        if "cards" in patch:
            path = f"data/{number:012x}.bin"
            self.staged = self.staged_size = 0
            storage.rename(_staged_path(checksum), path)
            _name_file(release, "cards", path, checksum)
            cards = CardList(storage.open(path))
        elif "patch" in patch:
            patch = json.loads(storage.read(_staged_path(checksum)))
        yield
        blocks = patch.get("set", {}).get("blocks")
        if blocks:  # they change with each revocation, which must not cost a rewrite of all the settings
            release["blocks"] = blocks
            if len(patch["set"]) == 1 and not patch["drop"]:
                patch = {}
        settings = (yield from self._patch_settings(release, number, patch)) if "set" in patch else None

        release["update"], release["mark"] = number, mark.hex()
        release["changes"] = b2a_base64(changes).decode().strip()
        yield from self._write_manifest(_CURRENT, release)
        try:
            self.number, self.mark = number, mark
            cards.change(changes)
            if cards is not self._door.tap.cards:
                self._switch_to(cards, release["cards"])
            if settings:
                for name in ("app", "reconfigure"):
                    yield
                    __import__("tapgate." + name)  # one at a time, since together they would hold up a card
                yield
                from tapgate.reconfigure import reconfigure

                yield from reconfigure(self._door, storage, self._challenges, settings, patch["set"])
            elif blocks and self._door.carrier:
                self._door.carrier.cover(blocks)
        except (OSError, ValueError, KeyError, MemoryError):  # the receipt would claim what is not in force
            raise RuntimeError("restart to take the update")
        if patch:
            yield from self._make_room(release)
        return True

    def check(self) -> "Generator[None, None, None]":
        """Raises OSError for a file that has been damaged since the door started."""
        for path, checksum in self._manifest()["files"].items():
            if (yield from self._checksum_of(path)) != checksum:
                raise OSError("a file is damaged")

    def _switch_to(self, cards: CardList, path: str) -> None:
        tap = self._door.tap
        tap.cards.close()
        tap.cards = cards
        tap.issues.start_afresh(path)  # as at a start: this list knows every replacement so far
        self._door.recorder.fault("memory_full", False)

    def _is_staged(self, checksum: int) -> "Generator[None, None, bool]":
        if checksum != self.staged:
            return False
        found = yield from self._checksum_of(_staged_path(checksum))
        if found != checksum:
            yield from self._make_room(self._manifest())
        return found == checksum

    def _checksum_of(self, path: str) -> "Generator[None, None, int]":
        found, block = 0, memoryview(bytearray(_BLOCK_SIZE))
        file: Any
        with self._storage.open(path) as file:
            while size := file.readinto(block):
                found = crc32(block[:size], found)
                if file.tell() % _CHECKED_AT_ONCE == 0:
                    yield
        yield
        return found

    def _patch_settings(
        self, release: "dict[str, Any]", number: int, patch: "dict[str, Any]"
    ) -> "Generator[None, None, dict[str, Any]]":
        text = self._storage.read(release["settings"])
        if crc32(text) != release["files"][release["settings"]]:  # damage must not get a new checksum
            raise OSError("the settings are damaged")
        settings = json.loads(text)
        text = b""  # its gap in the heap is needed for the new text
        yield
        for key in patch["drop"]:
            settings.pop(key, None)
        settings.update(patch["set"])
        if "blocks" in release:
            settings["blocks"] = release["blocks"]
        pieces = []
        for piece in _json_pieces(settings):
            pieces.append(piece)
            if len(pieces) % _PIECES_AT_ONCE == 0:
                yield
        text, path = b"".join(pieces), f"data/{number:012x}.json"
        pieces.clear()
        yield
        self._storage.write(path, text)
        _name_file(release, "settings", path, crc32(text))
        yield
        return settings

    def _make_room(self, release: "dict[str, Any]") -> "Generator[None, None, None]":
        """Give up the previous release and any file in pieces, which leaves room for a second list."""
        self.staged = self.staged_size = 0
        yield
        yield from self._write_manifest(_PREVIOUS, release)
        for name in self._storage.names("data"):
            is_ours = name.startswith(_STAGED) or name[12:] in (".bin", ".json")
            if is_ours and "data/" + name not in release["files"]:
                yield
                self._storage.remove("data/" + name)
        yield

    def _manifest(self) -> "Any":
        text = self._storage.read(_CURRENT)
        if text[:8] != _checksum(text[8:]):
            raise OSError("the manifest is damaged")
        return json.loads(text[8:])

    def _write_manifest(self, name: str, release: "dict[str, Any]") -> "Generator[None, None, None]":
        text = _json(release)
        yield
        self._storage.write(_DRAFT, _checksum(text) + text)
        yield
        self._storage.rename(_DRAFT, name)


def _merged(changes: bytes, entries: bytes) -> bytes:
    """The new entries take the place of all that there were for the same cards."""
    keys = {entries[at : at + KEY_SIZE] for at in range(0, len(entries), ENTRY_SIZE)}
    kept = [at for at in range(0, len(changes), ENTRY_SIZE) if changes[at : at + KEY_SIZE] not in keys]
    return b"".join([changes[at : at + ENTRY_SIZE] for at in kept]) + entries


def _name_file(release: "dict[str, Any]", role: str, path: str, checksum: int) -> None:
    del release["files"][release[role]]
    release["files"][path] = checksum
    release[role] = path


def _staged_path(checksum: int) -> str:
    return f"data/{_STAGED}{checksum:08x}"


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _json_pieces(settings: "dict[str, Any]") -> "Generator[bytes, None, None]":
    """json.dumps grows its text by moving it, which for years of holidays needs more gaps than a heap has."""
    opening = b"{"
    for key, value in settings.items():
        yield opening + _json(key) + b":"
        opening = b","
        if isinstance(value, list) and value:
            for at in range(0, len(value), _ITEMS_AT_ONCE):
                yield (b"," if at else b"[") + _json(value[at : at + _ITEMS_AT_ONCE])[1:-1]
            yield b"]"
        else:
            yield _json(value)
    yield b"}"


def _checksum(text: bytes) -> bytes:
    return f"{crc32(text):08X}".encode()
