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
    rows = db.execute("SELECT holder, folded, member_id FROM people WHERE folded NOTNULL ORDER BY folded")
    if not words:
        return [row[0] for row in rows]
    texts = (
        (holder, _loose(f"{name} {member_id.casefold()}" if member_id else name))
        for holder, name, member_id in rows
    )
    return [holder for holder, own in texts if all(map(own.__contains__, words)) or holder in by_card]
