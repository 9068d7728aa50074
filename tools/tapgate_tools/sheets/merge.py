"""What a list would change in a site."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

from tapgate_tools.sheets import matching, uids
from tapgate_tools.sheets.listing import Listing, Row
from tapgate_tools.site import Site, names
from tapgate_tools.site.cards import CURRENT
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.people import Person
from tapgate_tools.site.times import FIRST_DATE


@dataclass
class Plan:
    added: list[Person] = field(default_factory=list)
    changed: list[tuple[Person, Person]] = field(default_factory=list)  # before, after
    unchanged: int = 0
    unmentioned: int = 0  # people of the site who are not in the list
    missing: list[Person] = field(default_factory=list)  # those of them who are not revoked
    is_mirror: bool = False  # then the missing are shut out
    people_before: list[Person] = field(default_factory=list)

    @property
    def to_save(self) -> list[Person]:
        shut_out = [
            replace(person, revoked=True, by_import=True) for person in self.missing if self.is_mirror
        ]
        return shut_out + [after for _, after in self.changed] + self.added


def plan(site: Site, listing: Listing, mirror: bool = False, replace_cards: bool = False) -> Plan:
    """Changes nothing in the site. Adds its own problems, notes and rows left out to the listing."""
    return _Merge(site, listing, mirror, replace_cards).plan()


class _Merge:
    def __init__(self, site: Site, listing: Listing, mirror: bool, replace_cards: bool) -> None:
        self._listing = listing
        self._mirror, self._replace_cards = mirror, replace_cards
        self._people = list(site.people.all())
        removed = list(site.people.removed())
        self._removed_ids = {matching.id_key(person.id) for person in removed if person.id}
        self._removed_names = {names.fold(person.name) for person in removed}
        self._removed_without_id = {names.fold(person.name) for person in removed if not person.id}
        self._owners = {uid: person for person in self._people for uid in person.uids}
        self._claims = {person.partial.text: person for person in self._people if person.partial}
        self._ever_used: set[bytes] = set()
        self._written: set[bytes] = set()
        for card in site.cards.all():
            self._ever_used.add(card.uid)
            if card.issue and card.state == CURRENT:
                self._written.add(card.uid)
        self._mentioned: set[int] = set()
        self._group_spellings = {names.fold(group): group for group in site.groups.names()}
        self._groups = cache(self._as_stored)

    def plan(self) -> Plan:
        plan = Plan(is_mirror=self._mirror, people_before=self._people)
        for row in self._listing.rows:
            if "groups" in row.values:
                row.values["groups"] = self._groups(row.values["groups"])
        rows = matching.distinct_rows(self._listing)
        matches = matching.match(rows, self._people, self._listing)
        outcomes = []
        for row in rows:
            before = matches.get(row.number)
            if not before and not self._listing.named and "partial" in row.values:
                before = self._claims.get(row.values["partial"].text)  # has been given a real name
            if before or self._is_new(row):
                outcomes.append((row, before, self._merged(row, before or Person(row.name))))
        final = {after.holder: after for _, before, after in outcomes if before}
        for row, before, after in outcomes:
            self._check(row, after, final)
            if not before:
                plan.added.append(after)
            elif after != before:
                plan.changed.append((before, after))
            else:
                plan.unchanged += 1
        self._mentioned.update(final)
        unmentioned = [person for person in self._people if person.holder not in self._mentioned]
        plan.unmentioned, plan.missing = (
            len(unmentioned),
            [person for person in unmentioned if not person.revoked],
        )
        return plan

    def _problem(self, row: Row, text: str) -> None:
        self._listing.problems.append((row.number, text))

    @cached_property
    def _used_globs(self) -> dict[str, bytes]:
        return {glob: uid for uid in self._ever_used for glob in uids.globs_fitting(uid)}

    def _was_removed(self, row: Row) -> bool:
        if "id" not in row.values:
            return names.fold(row.name) in self._removed_names
        return (
            matching.id_key(row.values["id"]) in self._removed_ids
            or names.fold(row.name) in self._removed_without_id
        )

    def _is_new(self, row: Row) -> bool:
        if self._removed_names and self._was_removed(row):
            why = f"{row.name} was removed from the site; `tapgate people add` takes them back."
            self._listing.leave_out(row.number, why)
            return False
        if not self._listing.named and "partial" in row.values:
            for glob in row.values["partial"].patterns:
                if uid := self._used_globs.get(glob):
                    why = f"{row.name} fits {uid.hex().upper()}, a card that the site knows by another name."
                    self._listing.leave_out(row.number, why)
                    if owner := self._owners.get(uid):
                        self._mentioned.add(owner.holder)
                    return False
        return True

    def _as_stored(self, groups: tuple[str, ...]) -> tuple[str, ...]:
        spellings = {
            names.fold(group): self._group_spellings.setdefault(names.fold(group), names.tidy(group))
            for group in groups
        }
        return tuple(spellings[folded] for folded in sorted(spellings) if folded != EVERYONE)

    def _merged(self, row: Row, person: Person) -> Person:
        values = dict(row.values)
        if values.get("valid_from") == FIRST_DATE:
            values["valid_from"] = None  # the store keeps both as day 0
        if person.id and "id" in values:
            del values["id"]  # it can differ only in its spelling
            if names.fold(row.name) != names.fold(person.name):
                values["name"] = row.name
        if flags := values.pop("group_flags", None):
            flagged = set(map(names.fold, flags))
            kept = (
                group for group in values.get("groups", person.groups) if names.fold(group) not in flagged
            )
            values["groups"] = self._groups((*kept, *(group for group, is_in in flags.items() if is_in)))
        cards = self._cards(row, person, values.pop("uids", ()))
        values["uid"], values["other_uids"] = cards[0] if cards else None, cards[1:]
        claimant = self._claims.get(values["partial"].text) if "partial" in values else None
        if claimant and claimant.revoked and claimant is not person:
            del values["partial"]
            self._listing.note(row.number, f"the card is that of {claimant.name}, who is revoked; not given.")
        if cards:
            values["partial"] = None
        return replace(person, **values | self._standing(row, person))

    def _standing(self, row: Row, person: Person) -> dict[str, Any]:
        if row.values.get("revoked"):
            return {"by_import": person.by_import or not person.revoked}
        if person.revoked and person.by_import and self._mirror:
            return {"revoked": False, "by_import": False}
        if person.revoked:
            why = (
                "an import shut them out, and this one is no mirror"
                if person.by_import
                else "it was done by hand"
            )
            self._listing.note(row.number, f"{person.name} stays revoked, since {why}.")
        return {}

    def _cards(self, row: Row, person: Person, named: tuple[bytes, ...]) -> tuple[bytes, ...]:
        """The person's cards afterwards. To leave one out is to block it for good."""
        held = person.uids
        if not named or named == held:
            return held
        new = tuple(uid for uid in named if uid not in held and self._may_give(row, person, uid))
        unnamed = [uid for uid in held if uid not in named]
        if not self._replace_cards and (written := [uid for uid in unnamed if uid in self._written]):
            if new:
                self._listing.note(
                    row.number,
                    f"{person.name} keeps the written card {_hex(written)}, and is not given {_hex(new)};"
                    " --replace-cards would block the written one for good.",
                )
            return held
        if new or (len(unnamed) < len(held) and (self._mirror or self._replace_cards)):
            return tuple(uid for uid in held if uid in named) + new
        return held

    def _may_give(self, row: Row, person: Person, uid: bytes) -> bool:
        owner = self._owners.get(uid)
        if uid in self._ever_used and (not owner or owner.revoked):
            self._listing.note(
                row.number,
                f"card {_hex([uid])} was blocked here and stays so; `tapgate enrol` can give it to"
                f" {person.name}.",
            )
            return False
        if uids.is_random(uid):
            self._listing.note(
                row.number,
                f"{_hex([uid])} starts with 08, so it is a phone's random UID, which changes at each tap and"
                f" will not open a door again; enrol a card for {person.name}.",
            )
        return True

    def _check(self, row: Row, person: Person, final: dict[int, Person]) -> None:
        if person.ends_before_it_starts:
            self._problem(
                row,
                f"{person.name} would be valid from {person.valid_from} but only until {person.valid_until};"
                " put the dates in order.",
            )
        owners = [(self._owners.get(uid), uid) for uid in person.uids]
        for owner, uid in [(self._claims.get(person.partial.text), None)] if person.partial else owners:
            if owner and owner.holder != person.holder:
                kept = final.get(owner.holder, owner)
                if uid in kept.uids if uid else kept.partial == person.partial:
                    self._problem(
                        row,
                        f"{person.name}'s card belongs to {owner.name} here; if that is the same person,"
                        " rename them with `tapgate people change --name`, or else revoke them first.",
                    )


def _hex(cards: list[bytes] | tuple[bytes, ...]) -> str:
    return " and ".join(uid.hex().upper() for uid in cards)
