"""Renaming a group wherever site.toml names it."""

import re
import tomllib
from typing import Any

import tomlkit

from tapgate_tools.errors import ToolError
from tapgate_tools.site.names import fold

_WORD = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[\w-]+""")


def with_group_renamed(text: str, old: str, new: str | None) -> str:
    """With None, the group only leaves the list `groups`. Comments, layout and the order of rules stay."""
    if new is None:
        document: Any = tomlkit.parse(text)
        listed = document["groups"]
        if isinstance(listed, str):
            del document["groups"]
        else:
            for name in [name for name in listed if fold(name) == fold(old)]:
                listed.remove(name)
        return tomlkit.dumps(document)

    # A door or a schedule may have the same name, so each place is tried, and the parser says what it was.
    for word in reversed(list(_WORD.finditer(text))):
        if fold(word[0].strip("\"'")) == fold(old):
            key = tomlkit.string(new) if word[0][0] in "\"'" else tomlkit.key(new)
            changed = text[: word.start()] + key.as_string() + text[word.end() :]
            if _renamed(changed, old, new) == _renamed(text, old, new):
                text = changed
    if _renamed(text, old, new) != tomllib.loads(text):
        raise ToolError(f"site.toml spells '{old}' in a way that cannot be changed; write it plainly there.")
    return text


def _renamed(text: str, old: str, new: str) -> dict[str, Any] | None:
    """What the file would say once every mention of the group is changed."""

    def rename(value: Any) -> Any:
        if isinstance(value, dict):
            return {rename(key): each for key, each in value.items()}
        if isinstance(value, list):
            return list(map(rename, value))
        return new if fold(value) == fold(old) else value

    try:
        site = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None
    doors = site.get("doors", {}).values()
    for table, key in (site, "groups"), *((door, key) for door in doors for key in ("allow", "fares")):
        if key in table:
            table[key] = rename(table[key])
    return site
