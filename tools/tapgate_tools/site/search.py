"""Finding people by a part of their name, their id or a card's UID."""

import re
import sqlite3
import unicodedata

from tapgate_tools.site import names

_ACCENTS = re.compile("[\u0300-\u036f]")


def _loose(folded: str) -> str:
    """So that "muller" finds Müller."""
    return folded if folded.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", folded))


def holders(db: sqlite3.Connection, text: str) -> list[int]:
    """In the order of their names. Each word must be in the name or the id, unless they spell a UID."""
    words = _loose(names.fold(text)).split()
    by_card = set()
    if re.fullmatch("([0-9a-f]{2}){4,10}", uid := "".join(words).replace(":", "")):
        by_card = {
            row[0] for row in db.execute("SELECT holder FROM cards WHERE uid = ?", (bytes.fromhex(uid),))
        }
    rows = db.execute(
        "SELECT holder, folded || ' ' || coalesce(member_id, '') FROM people WHERE folded NOTNULL"
        " ORDER BY folded"
    ).fetchall()
    if words and rows:
        # All at once, which is several times quicker. No name or id has a line break.
        texts = _loose("\n".join(row[1] for row in rows).casefold()).split("\n")
        rows = list(zip((row[0] for row in rows), texts, strict=True))
    for word in set(words):
        rows = [row for row in rows if word in row[1] or row[0] in by_card]
    return [row[0] for row in rows]
