"""A release: one firmware and one set of site data, named by a small checksummed file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

from tapgate_tools.board.compiler import ARCHIVE, firmware_files
from tapgate_tools.resources import FIRMWARE
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.names import fold
from tapgate_tools.site.versions import mark_of

FORMAT = 1
CURRENT = "release"
PREVIOUS = "release.old"
LINK = "link"  # the file with the key that the board shares with its site


@dataclass(frozen=True)
class Release:
    manifest: dict[str, Any]
    # Empty for a release that was read from a board. The settings hold keys, so no repr shows it.
    contents: dict[str, bytes] = field(default_factory=dict, repr=False, compare=False)

    @property
    def checksums(self) -> dict[str, int]:
        return dict(self.manifest["files"])

    @property
    def firmware(self) -> str:
        return str(self.manifest["firmware"])

    @property
    def door(self) -> str:
        return str(self.manifest["door"])

    @property
    def site(self) -> str:
        return str(self.manifest["site"])

    @property
    def firmware_paths(self) -> set[str]:
        return {path for path in self.checksums if _inside(path, self.firmware)}

    @property
    def number(self) -> int:
        """Of the last update, whether it came with a restart or without."""
        return int(self.manifest.get("update", 0))

    @property
    def takes_updates(self) -> bool:
        """Firmware from before the archive changes only while it is stopped."""
        return f"{self.firmware}/{ARCHIVE}" in self.checksums

    def numbered(self, number: int) -> "Release":
        return Release(self.manifest | {"update": number}, self.contents)

    def expecting(self, families: list[str]) -> "Release":
        """The door loads the code for these kinds of card as it starts, and for another when one comes."""
        return Release(self.manifest | {"issued": families}, self.contents)

    def has_data_of(self, other: "Release") -> bool:
        """Updates while running leave the same data in other files."""
        keys = ("mark",) if "mark" in self.manifest else ("settings", "cards", "wiring")
        return all(self.manifest[key] == other.manifest.get(key) for key in keys)

    def can_run(self, kind: str) -> bool:
        """Firmware from before the archive holds the code of only one kind of door."""
        return kind == self.manifest["kind"] or self.takes_updates

    def is_same_door(self, other: "Release") -> bool:
        return self.site == other.site and fold(self.door) == fold(other.door)

    def encode(self) -> bytes:
        text = _json(self.manifest)
        return b"%08X" % crc32(text) + text

    def all_files(self) -> dict[str, bytes]:
        """Everything that a blank board needs to run this release, by path."""
        return start_files() | self.contents | {CURRENT: self.encode()}

    def with_firmware_of(self, other: "Release") -> "Release":
        """This site data, with another release's firmware."""
        files = {path: crc for path, crc in self.checksums.items() if not _inside(path, self.firmware)}
        files |= {path: crc for path, crc in other.checksums.items() if _inside(path, other.firmware)}
        manifest = self.manifest | {"firmware": other.firmware, "files": files}
        return Release(manifest, other.contents | self.contents)


def decode(text: bytes) -> Release | None:
    """None for a damaged file."""
    if len(text) <= 8 or text[:8] != b"%08X" % crc32(text[8:]):
        return None
    return Release(json.loads(text[8:]))


def build(data: DoorData, architecture: str) -> Release:
    return assemble(data, firmware_files(architecture))


def assemble(data: DoorData, modules: Mapping[str, bytes]) -> Release:
    """Files are named for their content, so a new release never writes over one that is in use."""
    firmware = "fw-" + _short_hash(b"".join(name.encode() + code for name, code in modules.items()))
    settings = _json(data.settings)
    settings_path, cards_path = f"data/{_short_hash(settings)}.json", f"data/{_short_hash(data.cards)}.bin"
    contents = {f"{firmware}/{name}": code for name, code in modules.items()}
    contents |= {settings_path: settings, cards_path: data.cards}
    manifest = {
        "format": FORMAT,
        "site": data.settings["site"],
        "door": data.settings["name"],
        "kind": data.settings["kind"],
        "wiring": data.wiring,
        "firmware": firmware,
        "settings": settings_path,
        "cards": cards_path,
        "mark": mark_of(data.digest).hex(),
        "fit": data.fit.hex(),
        "files": {path: crc32(content) for path, content in contents.items()},
    }
    if "network" in data.settings:
        manifest["radio"] = True  # it starts before the settings are read
    return Release(manifest, contents)


def start_files() -> dict[str, bytes]:
    return {name: (FIRMWARE / name).read_bytes() for name in ("boot.py", "main.py")}


def _inside(path: str, folder: str) -> bool:
    return path.startswith(folder + "/")


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), sort_keys=True, ensure_ascii=False).encode()


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
