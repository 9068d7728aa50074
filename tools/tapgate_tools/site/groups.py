"""Group names and their bits. A bit is used again only once no card or door has its old meaning."""

import re
import sqlite3
from collections.abc import Iterable
from functools import reduce
from operator import or_

from tapgate import credential
from tapgate_tools.errors import ToolError
from tapgate_tools.site import names, times

EVERYONE = "everyone"
_DAY_S = 24 * 3600
_IN_USE = """
    SELECT cards.groups FROM cards JOIN people USING (holder)
    WHERE issue AND state != 'replaced' AND NOT revoked AND max(cards.last_day, people.last_day) >= ?
    UNION SELECT json_extract(value, '$[0]') FROM doors, json_each(settings, '$.rules') WHERE synced
    UNION SELECT json_extract(value, '$[0]') FROM doors, json_each(settings, '$.fares') WHERE synced
"""


def parse_name(name: object) -> str:
    """A list of groups in one cell of a spreadsheet must split in only one way."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f'{name!r} will not do; write a name in quotes, as in "staff".')
    better = re.sub(r"[\s,;]+", "-", name.strip())
    if better != name.strip():
        raise ValueError(f"'{name}' has a space, comma or semicolon; write it as '{better}'.")
    return better


def _checked(name: str) -> str:
    try:
        return parse_name(name)
    except ValueError as error:
        raise ToolError(f"The group {error}") from None


class Groups:
    def __init__(self, db: sqlite3.Connection, read_only: bool = False) -> None:
        """With `read_only`, a new group lasts only as long as this object."""
        self._db = db
        self._read_only = read_only
        self._unsaved: dict[int, str] = {}

    def _by_bit(self) -> dict[int, str]:
        return dict(self._db.execute("SELECT bit, name FROM groups")) | self._unsaved

    def names(self, mask: int = credential.EVERYONE - 1) -> tuple[str, ...]:
        return tuple(
            sorted((name for bit, name in self._by_bit().items() if mask >> bit & 1), key=names.fold)
        )

    def bit(self, name: str) -> int | None:
        """The group as a mask, or None if there is no such group."""
        folded = names.fold(name)
        if folded == EVERYONE:
            return credential.EVERYONE
        if row := self._db.execute("SELECT bit FROM groups WHERE folded = ?", (folded,)).fetchone():
            return 1 << row[0]
        return next((1 << bit for bit, new in self._unsaved.items() if names.fold(new) == folded), None)

    def mask(self, groups: Iterable[str]) -> int:
        """The bits that a card in these groups carries. Unknown groups are created."""
        mask = 0
        for name in groups:
            mask |= self.bit(name) or self._create(names.checked(name, "group"))
        return mask & ~credential.EVERYONE

    def _create(self, name: str) -> int:
        _checked(name)
        used = set(self._by_bit())
        lingering = self._still_in_use()
        free = {bit for bit in range(credential.GROUP_COUNT) if bit not in used and not lingering >> bit & 1}
        if not free and len(used) < credential.GROUP_COUNT:
            raise ToolError(
                f"There is no room for the group '{name}' while cards or doors still have a removed one; sync"
                " every door, and enrol again or revoke the cards that were written with it."
            )
        if not free:
            raise ToolError(
                f"There is no room for the group '{name}': a site has {len(used)}; use one of those, or"
                " end one with `tapgate group remove`."
            )
        # Groups made after a backup took the lowest bits, and their cards are still out there.
        bit = max(free) if self._site_was_restored() else min(free)
        if self._read_only:
            self._unsaved[bit] = name
        else:
            self._db.execute("INSERT INTO groups VALUES (?, ?, ?)", (bit, name, names.fold(name)))
        return 1 << bit

    def _still_in_use(self) -> int:
        """The bits that a valid card carries, or that a door's rules had at its last sync."""
        yesterday = times.now() // _DAY_S - 1  # in any time zone
        rows = self._db.execute(_IN_USE, (yesterday,))
        return reduce(or_, (mask for (mask,) in rows), 0)

    def rename(self, old: str, new: str) -> None:
        new = _checked(names.checked(new, "group"))
        if self.bit(new) not in (None, self.bit(old)):
            raise ToolError(f"There is a group '{new}' already; choose another name.")
        query = "UPDATE groups SET name = ?, folded = ? WHERE folded = ?"
        self._db.execute(query, (new, names.fold(new), names.fold(old)))

    def remove(self, name: str) -> None:
        """Takes everyone out of it. This belongs inside a transaction."""
        self._db.execute(
            "UPDATE people SET groups = groups & ~:bit WHERE groups & :bit", {"bit": self.bit(name)}
        )
        self._db.execute("DELETE FROM groups WHERE folded = ?", (names.fold(name),))

    def _site_was_restored(self) -> bool:
        """Nothing else skips holder numbers."""
        given = (
            "(SELECT count(*) FROM people) + (SELECT count(DISTINCT alias) FROM cards WHERE alias NOT NULL)"
        )
        return bool(self._db.execute(f"SELECT last_holder > {given} FROM site").fetchone()[0])
