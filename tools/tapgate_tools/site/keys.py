"""The keys file. It keeps every generation, so that the desk can always rewrite an old card."""

import json
import os
import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path

from tapgate.credential import NEVER
from tapgate_tools import files
from tapgate_tools.errors import ToolError

FILE_NAME = "keys.json"
FORMAT = 1
_SECRET_SIZE = 16
_MAX_GENERATION = 255  # an NTAG's marker has one byte for it


@dataclass(frozen=True)
class Generation:
    number: int
    door_secret: bytes = field(repr=False)
    desk_secret: bytes = field(repr=False)
    last_day: int = NEVER  # on which doors accept its cards


def fresh(number: int) -> Generation:
    if number > _MAX_GENERATION:
        raise ToolError(
            f"The keys were replaced {_MAX_GENERATION} times, the most there is; start a new site."
        )
    return Generation(number, secrets.token_bytes(_SECRET_SIZE), secrets.token_bytes(_SECRET_SIZE))


def ending(generations: list[Generation], last_day: int) -> list[Generation]:
    """The same generations, with none accepted after `last_day`."""
    return [replace(old, last_day=min(old.last_day, last_day)) for old in generations]


def save(
    folder: Path, site_id: str, generations: list[Generation], passwords: dict[str, str] | None = None
) -> None:
    """Without `passwords`, those in the file stay."""
    if passwords is None:
        passwords = load_passwords(folder) if (folder / FILE_NAME).exists() else {}
    rows = [
        {"number": g.number, "door": g.door_secret.hex(), "desk": g.desk_secret.hex(), "last_day": g.last_day}
        for g in generations
    ]
    content = {"format": FORMAT, "site": site_id, "generations": rows}
    content |= {"passwords": passwords} if passwords else {}
    files.write_text(folder / FILE_NAME, json.dumps(content, indent=1) + "\n")


def load(folder: Path, site_id: str) -> list[Generation]:
    """The current generation comes first."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise ToolError(f"{path} is missing; put it back, or restore a backup into a new folder.")
    if os.name == "posix" and path.stat().st_mode & 0o077:  # copying a folder can widen the mode
        path.chmod(0o600)
    damaged = _damaged(path)
    try:
        content = json.loads(files.read_text(path))
        files.check_format(FILE_NAME, content["format"], FORMAT)
        if content["site"] != site_id:
            raise ToolError(f"{path} belongs to another site; put this site's own {FILE_NAME} back.")
        generations = [
            Generation(
                int(g["number"]), bytes.fromhex(g["door"]), bytes.fromhex(g["desk"]), int(g["last_day"])
            )
            for g in content["generations"]
        ]
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if {len(secret) for g in generations for secret in (g.door_secret, g.desk_secret)} != {_SECRET_SIZE}:
        raise damaged
    return generations


def load_passwords(folder: Path) -> dict[str, str]:
    """The network's, by what they are for."""
    path = folder / FILE_NAME
    try:
        passwords = dict(json.loads(files.read_text(path)).get("passwords", {}))
    except (ValueError, AttributeError, TypeError):
        raise _damaged(path) from None
    if not all(isinstance(password, str) for password in passwords.values()):
        raise _damaged(path)
    return passwords


def _damaged(path: Path) -> ToolError:
    return ToolError(f"{path} is damaged; put a good copy back, or restore a backup into a new folder.")
