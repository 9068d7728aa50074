"""The people of a site, and the rights that they should have. Their cards may still say otherwise."""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from tapgate.credential import NEVER, WHOLE_DAYS, Credential
from tapgate_tools import shell
from tapgate_tools.errors import ToolError
from tapgate_tools.site import bulk, names, times
from tapgate_tools.site.cards import Cards, next_holder
from tapgate_tools.site.groups import Groups
from tapgate_tools.site.store import transaction

UID_SIZES = (4, 7, 10)
_SELECT = """
    SELECT name, groups, first_day, last_day, first_minute, end_minute, revoked, text, patterns, holder,
        member_id, by_import,
        (SELECT group_concat(hex(uid)) FROM cards WHERE cards.holder = people.holder AND state = 'current')
    FROM people LEFT JOIN partial_numbers USING (holder)
"""
_FIELDS = "name, folded, groups, first_day, last_day, first_minute, end_minute, revoked, member_id, by_import"
_UPSERT = f"""
    INSERT INTO people (holder, {_FIELDS}) VALUES {{}} ON CONFLICT (holder)
    DO UPDATE SET ({_FIELDS}) = (excluded.{_FIELDS.replace(", ", ", excluded.")})
"""
_Row = tuple[Any, ...]  # the holder, and then _FIELDS
_MAX_ID_LENGTH = 100
_NAMESAKES_SHOWN = 10


@dataclass(frozen=True, slots=True)
class PartialNumber:
    """What another system knew of a card: too little to list it, but enough to know it at the desk."""

    text: str
    patterns: tuple[str, ...]  # globs; the card's UID in upper-case hex matches one of them


@dataclass(frozen=True, slots=True)
class Person:
    name: str
    uid: bytes | None = None  # of the first current card
    groups: tuple[str, ...] = ()
    valid_from: date | None = None  # either may be a times.Minute
    valid_until: date | None = None
    revoked: bool = False
    partial: PartialNumber | None = None
    holder: int = 0  # 0 until saved
    id: str | None = None  # the member system's number
    other_uids: tuple[bytes, ...] = ()
    by_import: bool = False  # an import revoked them, so an import may undo it

    @property
    def uids(self) -> tuple[bytes, ...]:
        """Of every current card."""
        return (self.uid, *self.other_uids) if self.uid else self.other_uids

    def with_uids(self, uids: Iterable[bytes]) -> "Person":
        first, *others = dict.fromkeys(uids) or (None,)
        return replace(self, uid=first, other_uids=tuple(uid for uid in others if uid))

    @property
    def days(self) -> tuple[int, int]:
        """The first and the last day, as a credential has them."""
        return (
            times.day_number(self.valid_from) if self.valid_from else 0,
            times.day_number(self.valid_until) if self.valid_until else NEVER,
        )

    @property
    def minutes(self) -> tuple[int, int]:
        """When access starts on the first day, and when it ends on the last."""
        return times.minute_of(self.valid_from, WHOLE_DAYS[0]), times.minute_of(
            self.valid_until, WHOLE_DAYS[1]
        )

    @property
    def ends_before_it_starts(self) -> bool:
        days = self.days
        if days[0] != days[1]:
            return days[0] > days[1]
        start, end = self.minutes
        return start >= end


class People:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._groups = Groups(db)
        self._cards = Cards(db)

    def _select(self, where: str, *values: object) -> Iterator[Person]:
        group_names = cache(self._groups.names)
        rows = self._db.execute(f"{_SELECT} WHERE {where} ORDER BY folded", values)
        for name, groups, first, last, start, end, revoked, text, patterns, *rest in rows:
            holder, member, by_import, cards = rest
            dates = (
                times.limit_of(first, start) if first else None,
                None if last == NEVER else times.limit_of(last, end),
            )
            partial = PartialNumber(text, tuple(json.loads(patterns))) if patterns else None
            uids = tuple(map(bytes.fromhex, cards.split(","))) if cards else ()
            rights = group_names(groups), *dates, bool(revoked)
            yield Person(
                name, uids[0] if uids else None, *rights, partial, holder, member, uids[1:], bool(by_import)
            )

    def all(self) -> Iterator[Person]:
        """In the order of their names."""
        return self._select("folded IS NOT NULL")

    def all_names(self) -> list[str]:
        return [name for (name,) in self._db.execute("SELECT name FROM people WHERE folded IS NOT NULL")]

    def removed(self) -> Iterator[Person]:
        """They keep their name and id until they are erased."""
        return self._select("folded IS NULL AND NOT erased")

    def called(self, name: str) -> list[Person]:
        return list(self._select("folded = ?", names.fold(name)))

    def by_id(self, member_id: str) -> Person | None:
        return next(self._select("member_id = ? AND folded IS NOT NULL", names.tidy(member_id)), None)

    def fitting(self, text: str, removed_too: bool = False) -> list[Person]:
        """Everyone with this name or id. `#12` is the holder number, for someone whom neither tells apart."""
        folded, member_id = names.fold(text), names.tidy(text)
        found = list(self._select("folded = ? OR member_id = ? AND folded IS NOT NULL", folded, member_id))
        if removed_too:
            found += (p for p in self.removed() if names.fold(p.name) == folded or p.id == member_id)
        if not found and re.fullmatch("#[0-9]{1,7}", folded):
            present = "NOT erased" if removed_too else "folded IS NOT NULL"
            found += self._select(f"holder = ? AND {present}", int(folded[1:]))
        return found

    def find(self, name: str, removed_too: bool = False) -> Person | None:
        """By name or id. Raises ToolError, with a list of them, if that fits several."""
        found = self.fitting(name, removed_too)
        if len(found) > 1:
            choices = ", ".join(self._choice(person, removed_too) for person in found[:_NAMESAKES_SHOWN])
            raise ToolError(
                f"'{name}' fits {len(found):,} people; in place of the name, give one of these: {choices}."
            )
        return found[0] if found else None

    def _choice(self, person: Person, removed_too: bool) -> str:
        has_own_id = person.id and len(self.fitting(person.id, removed_too)) == 1
        facts = [person.name, *(f"card {uid.hex().upper()}" for uid in person.uids), *person.groups]
        facts += ["revoked"] * person.revoked
        return f"{shell.quoted(str(person.id) if has_own_id else f'#{person.holder}')} ({', '.join(facts)})"

    def get(self, name: str, removed_too: bool = False) -> Person:
        """As `find`, but raises ToolError, with the nearest name, if there is no such person."""
        if person := self.find(name, removed_too):
            return person
        folded = names.fold(name)
        like = "SELECT name FROM people WHERE instr(folded, ?) LIMIT 2000"
        known = [row[0] for row in self._db.execute(like, (folded,))]
        if len(known) == 1:
            raise ToolError(f"Nobody is called '{name}'; did you mean '{known[0]}'?")
        # Comparing with every name would take seconds in a large site.
        known += [row[0] for part in (folded[:3], folded[-3:], "") for row in self._db.execute(like, (part,))]
        advice = names.did_you_mean(name, known, "`tapgate people list` shows everyone")
        raise ToolError(f"Nobody is called '{name}'; {advice}")

    def holders_called(self, name: str) -> list[int]:
        """Removed people count too. Raises ToolError as `get` does."""
        found = self.fitting(name, removed_too=True)
        if sum(person.id is not None for person in found) > 1 or len(self.fitting(name)) > 1 or not found:
            found = [self.get(name, removed_too=True)]
        return [person.holder for person in found]

    def by_holder(self, holder: int) -> Person | None:
        """Also takes the number on a card. Removed people are found too, as revoked."""
        return next(self._select("holder = ?", self._cards.holder_of(holder)), None)

    def by_uid(self, uid: bytes) -> Person | None:
        """Whose current card this is."""
        card = self._cards.in_use(uid)
        return self.by_holder(card.holder) if card else None

    def by_partial_number(self, uid: bytes) -> list[Person]:
        """Revoked people too, or their cards would pass for someone else's."""
        matches = "EXISTS (SELECT 1 FROM json_each(patterns) WHERE ? GLOB value)"
        return list(self._select(matches, uid.hex().upper()))

    def rights(self, holders: Iterable[int] | None = None) -> dict[int, Credential]:
        """By holder number, for everyone who is not revoked, or those of them who are in `holders`."""
        among = "1" if holders is None else f"holder IN ({', '.join(map(str, holders))})"
        rows = self._db.execute(
            "SELECT holder, groups, first_day, last_day, first_minute, end_minute FROM people"
            f" WHERE NOT revoked AND {among}"
        )
        return {row[0]: Credential(row[0], 0, row[1], row[2], row[3], row[4:]) for row in rows}

    def save(self, person: Person) -> Person:
        """Add or change one person, and return them as stored."""
        (holder,) = self.save_all([person])
        return next(self._select("people.holder = ?", holder))

    def save_all(self, people: Sequence[Person]) -> list[int]:
        """Add those with holder 0 and change the others, all or nothing. Returns their holder numbers.

        A current card that is not in `uids` is blocked, and a new UID there becomes a listed card.
        Unknown groups are created.
        """
        with transaction(self._db):
            # Everyone lets go first, so that cards can change hands in any order.
            kept: dict[int, set[bytes]] = {}
            for person in people:
                if person.holder and (held := {card.uid for card in self._cards.held(person.holder)}):
                    kept[person.holder] = held.intersection(person.uids)
                    if kept[person.holder] != held:
                        self._cards.retire(person.holder, kept[person.holder])
            # So can names and ids. No name is folded to have a space in front.
            self._db.executemany(
                "UPDATE people SET folded = ' ' || holder, member_id = NULL"
                " WHERE holder = ? AND (folded != ? OR member_id IS NOT ?)",
                ((person.holder, names.fold(person.name), person.id) for person in people if person.holder),
            )
            mask = cache(self._groups.mask)
            # New groups first, since numbers that nobody holds yet would look like a restore.
            masks = [mask(person.groups) for person in people]
            holders = [person.holder or next_holder(self._db) for person in people]
            saved = list(zip(holders, people, strict=True))
            self._write(list(map(_row, holders, people, masks)))
            self._write_partial_numbers(saved)
            self._list_cards(saved, kept)
        return holders

    def _write(self, rows: list[_Row]) -> None:
        try:
            bulk.insert(self._db, _UPSERT, rows)
        except sqlite3.IntegrityError:
            for row in rows:  # to find whose it is
                self._write_one(row)

    def _write_one(self, row: _Row) -> None:
        try:
            bulk.insert(self._db, _UPSERT, [row])
        except sqlite3.IntegrityError:
            _, name, *_, member_id, _ = row
            if other := member_id and self.by_id(member_id):
                raise ToolError(
                    f"{other.name} has the id {member_id} already; give {name} another."
                ) from None
            raise name_taken(name) from None

    def _write_partial_numbers(self, saved: list[tuple[int, Person]]) -> None:
        known = ((holder,) for holder, person in saved if person.holder)
        self._db.executemany("DELETE FROM partial_numbers WHERE holder = ?", known)
        rows = (
            (holder, person.partial.text, json.dumps(person.partial.patterns))
            for holder, person in saved
            if person.partial and not person.uids
        )
        self._db.executemany("INSERT INTO partial_numbers VALUES (?, ?, ?)", rows)

    def _list_cards(self, saved: list[tuple[int, Person]], kept: dict[int, set[bytes]]) -> None:
        unknown: dict[bytes, int] = {}  # new people's new cards, for which nothing has to make way
        others = []
        for holder, person in saved:
            if person.holder or any(uid in unknown or self._cards.is_known(uid) for uid in person.uids):
                others.append((holder, person))
            else:
                unknown.update(dict.fromkeys(person.uids, holder))
        self._cards.list_unknown(unknown)
        for holder, person in others:
            have = kept.get(holder) or set()
            for uid in person.uids:
                if uid not in have:
                    self._cards.list_by_uid(holder, uid, have)
                    have.add(uid)

    def remove(self, person: Person) -> None:
        """Their cards stay blocked and the log keeps their name, but the name is free for someone new."""
        with transaction(self._db):
            self._cards.retire(person.holder)
            self._db.execute("DELETE FROM partial_numbers WHERE holder = ?", (person.holder,))
            self._db.execute(
                "UPDATE people SET folded = NULL, revoked = 1, by_import = 0 WHERE holder = ?",
                (person.holder,),
            )


def _row(holder: int, person: Person, groups: int) -> _Row:
    name = names.checked(person.name, "person")
    _check(person)
    member_id = None if person.id is None else checked_id(person.id)
    rights = groups, *person.days, *person.minutes, person.revoked
    return holder, name, names.fold(name), *rights, member_id, person.revoked and person.by_import


def checked_id(text: str) -> str:
    member_id = names.tidy(text)
    if not 0 < len(member_id) <= _MAX_ID_LENGTH:
        raise ToolError(f"An id has 1 to {_MAX_ID_LENGTH} characters; give the member system's number.")
    return member_id


def name_taken(name: str) -> ToolError:
    return ToolError(f"There is already someone called '{name}'; make the names differ, or give an id.")


def _check(person: Person) -> None:
    for uid in person.other_uids if person.uid is None else (person.uid, *person.other_uids):
        if len(uid) not in UID_SIZES:
            raise ToolError(f"{person.name}'s UID has {len(uid)} bytes; give all 4, 7 or 10 of them.")
    for day in person.valid_from, person.valid_until:
        if day and not times.FIRST_DATE.year <= day.year <= times.LAST_DATE.year:
            raise ToolError(f"{person.name}'s date {day} is out of range; use one from 2000 to 2100.")
    if person.ends_before_it_starts:
        raise ToolError(
            f"{person.name} would be valid from {person.valid_from} but only until {person.valid_until};"
            " put the dates in order."
        )
