"""The record of who changed what.

Triggers write most of it, so that no command can forget to, and a change that is rolled back leaves no line.
A line knows a person only by their holder number.
"""

import getpass
import sqlite3
from typing import NamedTuple

from tapgate.credential import NEVER
from tapgate_tools.site import names, times

COMMAND_LINE, PAGE, API = "command line", "page", "API"

_GROUP_NAMES = "(SELECT group_concat(name, ', ') FROM groups WHERE new.groups >> bit & 1)"
_BEING_REWRITTEN = "EXISTS (SELECT 1 FROM cards WHERE uid = new.uid AND holder = new.holder AND id > new.id)"


def _limit(what: str, day: str, unlimited: int, minute: str) -> tuple[str, ...]:
    """The watch on a person's start or end."""
    changed = f"(new.{day}, new.{minute}) != (old.{day}, old.{minute})"
    date = f"date('2000-01-01', nullif(new.{day}, {unlimited}) || ' days')"
    time = f"iif(new.{minute} % 1440, printf(' %02d:%02d', new.{minute} / 60, new.{minute} % 60), '')"
    return "UPDATE ON people", changed, f"'{what}'", "new.holder", f"{date} || {time}"


# The event, its condition, and then SQL for the line's what, holder and detail.
_WATCHED = (
    ("INSERT ON people", "1", "'added'", "new.holder", "NULL"),
    ("UPDATE ON people", "new.name != old.name AND new.folded NOTNULL", "'renamed'", "new.holder", "NULL"),
    # `People.save_all` clears the id of everyone whose name or id changes, and then writes both.
    ("UPDATE ON people", "new.name = old.name AND old.folded LIKE ' %'", "'set id'", "new.holder", "NULL"),
    ("UPDATE ON people", "new.groups != old.groups", "'set groups'", "new.holder", _GROUP_NAMES),
    _limit("set start", "first_day", 0, "first_minute"),
    _limit("set end", "last_day", NEVER, "end_minute"),
    ("UPDATE ON people", "new.revoked AND NOT old.revoked", "'revoked'", "new.holder", "NULL"),
    ("UPDATE ON people", "old.revoked AND NOT new.revoked", "'restored'", "new.holder", "NULL"),
    ("UPDATE ON people", "new.folded ISNULL AND old.folded NOTNULL", "'removed'", "new.holder", "NULL"),
    ("INSERT ON cards", "new.state = 'current'", "'listed card'", "new.holder", "hex(new.uid)"),
    (
        "UPDATE ON cards",
        "new.state = 'current' AND old.state != 'current'",
        "iif(old.lost, 'restored card', 'wrote card')",
        "new.holder",
        "hex(new.uid) || iif(new.has_pin, ' with a PIN', '')",
    ),
    (
        "UPDATE ON cards",
        f"old.state = 'current' AND new.state != 'current' AND (new.lost OR NOT {_BEING_REWRITTEN})",
        "'blocked card'",
        "new.holder",
        "hex(new.uid)",
    ),
    (
        "UPDATE ON credits",
        "new.state = 'done' AND old.state != 'done'",
        "'topped up'",
        "new.holder",
        "new.amount",
    ),
    ("UPDATE OF forgiven ON site", "1", "'forgave all entries'", "NULL", "NULL"),
    ("INSERT ON groups", "1", "'made group'", "NULL", "new.name"),
    ("UPDATE ON groups", "new.name != old.name", "'renamed group'", "NULL", "old.name || ' to ' || new.name"),
    ("DELETE ON groups", "1", "'removed group'", "NULL", "old.name"),
)


class Actor(NamedTuple):
    name: str
    via: str


class Change(NamedTuple):
    time: int
    who: str
    via: str
    what: str
    holder: int | None
    person: str | None
    detail: str | None


def _at_the_terminal() -> Actor:
    try:
        return Actor(getpass.getuser(), COMMAND_LINE)
    except (KeyError, OSError):  # a container's user may have no name
        return Actor("unknown", COMMAND_LINE)


class Changes:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._actor = Actor("unknown", COMMAND_LINE)

    def watch(self, actor: Actor | None) -> None:
        """From now on, what this connection changes is recorded. The triggers end with the connection."""
        self._actor = actor or _at_the_terminal()
        who, via = self._db.execute("SELECT quote(?), quote(?)", self._actor).fetchone()
        now = f"strftime('%s', 'now') - {int(times.EPOCH.timestamp())}"
        for number, (event, condition, *line) in enumerate(_WATCHED):
            self._db.execute(
                f"CREATE TEMP TRIGGER change_{number} AFTER {event} WHEN {condition} BEGIN"
                f" INSERT INTO changes VALUES (NULL, {now}, {who}, {via}, {', '.join(line)}); END"
            )

    def note(self, what: str, detail: str | None = None, holder: int | None = None) -> None:
        """For a change that no trigger sees. `detail` must not name a person."""
        row = times.now(), *self._actor, what, holder, detail
        self._db.execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)

    def newest(self, count: int, holder: int | None = None, skip: int = 0) -> list[Change]:
        """Newest first."""
        rows = self._db.execute(
            "SELECT time, who, via, what, holder, name, detail FROM changes LEFT JOIN people USING (holder)"
            f" WHERE {'1' if holder is None else 'holder = :holder'}"
            " ORDER BY changes.id DESC LIMIT :count OFFSET :skip",
            {"holder": holder, "count": count, "skip": skip},
        )
        return list(map(Change._make, rows))

    def erase(self, holder: int, name: str) -> None:
        """Forget what was done to this person, and their name where they were the one who acted."""
        self._db.execute("DELETE FROM changes WHERE holder = ?", (holder,))
        self.note("erased", holder=holder)
        for column, lines in ("who", "1"), ("detail", "what LIKE '%account%'"):
            for (text,) in self._db.execute(
                f"SELECT DISTINCT {column} FROM changes WHERE {lines}"
            ).fetchall():
                if text and names.fold(text) == names.fold(name):
                    self._db.execute(f"UPDATE changes SET {column} = '(erased)' WHERE {column} = ?", (text,))
