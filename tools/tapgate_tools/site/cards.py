"""Every card that the site has issued or listed.

A door that meets a higher issue number refuses the lower ones of that holder number. So each written card
that a person has at the same time bears a holder number of its own: theirs, or an alias of it.
"""

import sqlite3
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from tapgate.credential import MAX_HOLDER, MAX_ISSUE, WHOLE_DAYS, Credential
from tapgate_tools.errors import ToolError
from tapgate_tools.site import bulk

PENDING, CURRENT, REPLACED = "pending", "current", "replaced"


class CardRecord(NamedTuple):
    id: int
    holder: int
    uid: bytes
    state: str
    issue: int  # 0 for a card that is listed by UID, and then the rest is None
    family: str
    generation: int
    groups: int
    first_day: int
    last_day: int
    alias: int | None = None
    additional: bool = False  # it was written to go beside the person's other cards
    lost: bool = False  # it was revoked on its own, and nothing replaced it
    first_minute: int = WHOLE_DAYS[0]
    end_minute: int = WHOLE_DAYS[1]
    has_pin: bool = False

    @property
    def number(self) -> int:
        """The holder number that is on the card, and that doors know it by."""
        return self.alias or self.holder

    @property
    def credential(self) -> Credential:
        minutes = self.first_minute, self.end_minute
        return Credential(self.number, self.issue, self.groups, self.first_day, self.last_day, minutes)


def next_holder(db: sqlite3.Connection) -> int:
    """For a new person, or an alias."""
    db.execute("UPDATE site SET last_holder = last_holder + 1")
    holder: int = db.execute("SELECT last_holder FROM site").fetchone()[0]
    if holder > MAX_HOLDER:
        raise ToolError(f"The site has used all {MAX_HOLDER:,} holder numbers; start a new site.")
    return holder


class Cards:
    """The methods that change anything belong inside a transaction.

    `keep` has the UIDs of those of the person's current cards that stay so.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _select(self, where: str, *values: object) -> Iterator[CardRecord]:
        query = f"SELECT {', '.join(CardRecord._fields)} FROM cards WHERE {where} ORDER BY id"
        return map(CardRecord._make, self._db.execute(query, values))

    def all(self) -> Iterator[CardRecord]:
        return self._select("1")

    def families(self) -> list[str]:
        """The kinds of card that the site has ever written."""
        return sorted(family for (family,) in self._db.execute("SELECT DISTINCT family FROM cards") if family)

    def of(self, holder: int) -> list[CardRecord]:
        return list(self._select("holder = ?", holder))

    def with_uid(self, uid: bytes) -> list[CardRecord]:
        return list(self._select("uid = ?", uid))

    def held(self, holder: int) -> list[CardRecord]:
        """The person's current cards."""
        return [card for card in self.of(holder) if card.state == CURRENT]

    def current(self, holder: int) -> CardRecord | None:
        """The first of them."""
        return next(iter(self.held(holder)), None)

    def in_use(self, uid: bytes) -> CardRecord | None:
        return next((card for card in self.with_uid(uid) if card.state == CURRENT), None)

    def holder_of(self, number: int) -> int:
        """The person behind the holder number on a card."""
        row = self._db.execute("SELECT holder FROM cards WHERE alias = ?", (number,)).fetchone()
        return int(row[0]) if row else number

    def skipped_issues(self) -> dict[int, int]:
        """By holder, the highest issue number that a restore stepped over. A card out there may have it."""
        rows = self._db.execute(
            "SELECT holder, last_issue, group_concat(issue) FROM people JOIN cards USING (holder)"
            " WHERE last_issue GROUP BY holder HAVING count(DISTINCT nullif(issue, 0)) < last_issue"
        )
        return {
            holder: max(set(range(1, last + 1)).difference(map(int, known.split(","))))
            for holder, last, known in rows
        }

    def check_free(self, uid: bytes, holder: int) -> None:
        """Refuse a card that is in someone else's use. That of a revoked person may be given out again."""
        owner = self._db.execute(
            "SELECT name FROM cards JOIN people USING (holder)"
            " WHERE uid = ? AND state = 'current' AND holder != ? AND NOT revoked",
            (uid, holder),
        ).fetchone()
        if owner:
            card = uid.hex().upper()
            raise ToolError(f"Card {card} belongs to {owner[0]}; use another card, or revoke them first.")

    def retire(self, holder: int, keep: Collection[bytes] = ()) -> None:
        """Unfinished cards go too."""
        self._db.execute(
            "UPDATE cards SET state = 'replaced' WHERE holder = ?"
            f" AND NOT (state = 'current' AND uid IN ({', '.join('?' * len(keep))}))",
            (holder, *keep),
        )

    def revoke(self, holder: int, uid: bytes) -> None:
        self._db.execute(
            "UPDATE cards SET state = 'replaced', lost = 1 WHERE holder = ? AND uid = ?"
            " AND state != 'replaced'",
            (holder, uid),
        )

    def restore(self, card: CardRecord) -> None:
        self._db.execute("UPDATE cards SET state = 'current', lost = 0 WHERE id = ?", (card.id,))

    def list_by_uid(self, holder: int, uid: bytes, keep: Collection[bytes] = ()) -> None:
        self._make_way(holder, uid, keep)
        self._db.execute("INSERT INTO cards (holder, uid, state) VALUES (?, ?, 'current')", (holder, uid))

    def is_known(self, uid: bytes) -> bool:
        return bool(self._db.execute("SELECT 1 FROM cards WHERE uid = ?", (uid,)).fetchone())

    def list_unknown(self, holders: Mapping[bytes, int]) -> None:
        """As `list_by_uid`, for cards that the site has never had and people who have none."""
        rows = [(holder, uid, CURRENT) for uid, holder in holders.items()]
        bulk.insert(self._db, "INSERT INTO cards (holder, uid, state) VALUES {}", rows)

    def reserve(
        self, uid: bytes, family: str, generation: int, rights: Credential, keep: Collection[bytes] = ()
    ) -> CardRecord:
        """Note a card before it is written, so that it is known even if it is pulled away half-way.

        `rights.issue` is the highest issue number seen outside the store. The card gets the next one, unless
        it is to say the same as before: on another try, or under new keys.
        """
        holder = rights.holder
        (issue,) = self._db.execute("SELECT last_issue FROM people WHERE holder = ?", (holder,)).fetchone()
        issue = max(issue, rights.issue)
        number = self._number_for(holder, uid, keep)
        fields = rights.groups, rights.first_day, rights.last_day
        same = [
            card
            for card in self.of(holder)
            if card.uid == uid
            and card.state != REPLACED
            and card.credential == Credential(number, issue, *fields, rights.minutes)
        ]
        if same and (same[-1].state, same[-1].generation) == (PENDING, generation):
            self._db.execute("UPDATE cards SET additional = ? WHERE id = ?", (bool(keep), same[-1].id))
            return same[-1]
        if not same or same[-1].generation == generation:
            issue += 1
        if issue > MAX_ISSUE:
            raise ToolError("This person has used up their card numbers; remove them and enrol them anew.")
        self._db.execute("UPDATE people SET last_issue = ? WHERE holder = ?", (issue, holder))
        self._db.execute(
            "INSERT INTO cards (holder, uid, state, issue, family, generation, groups, first_day, last_day,"
            " first_minute, end_minute, alias, additional)"
            " VALUES (?, ?, 'pending', ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, ?), ?)",
            (holder, uid, issue, family, generation, *fields, *rights.minutes, number, holder, bool(keep)),
        )
        return self.of(holder)[-1]

    def _number_for(self, holder: int, uid: bytes, keep: Collection[bytes]) -> int:
        """That of the card being replaced if there is one, so that doors learn of it without a sync."""
        written = [card for card in self.of(holder) if card.issue]
        taken = {card.number for card in written if card.state == CURRENT and card.uid in keep}
        written.sort(key=lambda card: (card.state != REPLACED, card.uid == uid, card.id), reverse=True)
        free = (number for number in (*(card.number for card in written), holder) if number not in taken)
        return next(free, None) or next_holder(self._db)

    def confirm(self, card: CardRecord, keep: Collection[bytes] = (), has_pin: bool = False) -> None:
        self._make_way(card.holder, card.uid, keep)
        self._db.execute("UPDATE cards SET state = 'current', has_pin = ? WHERE id = ?", (has_pin, card.id))

    def _make_way(self, holder: int, uid: bytes, keep: Collection[bytes]) -> None:
        self.check_free(uid, holder)
        self.retire(holder, keep)
        self._db.execute("UPDATE cards SET state = 'replaced' WHERE uid = ?", (uid,))
        self._db.execute("DELETE FROM partial_numbers WHERE holder = ?", (holder,))
