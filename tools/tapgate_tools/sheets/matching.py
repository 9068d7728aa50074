"""Which rows are about one person, and which person of the site that is. An id counts before a name."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from tapgate_tools import shell
from tapgate_tools.sheets.listing import Listing, Row
from tapgate_tools.site import names
from tapgate_tools.site.people import Person

_MANY_STRANGERS = 3
_ROW_COUNTER = "if the column of ids only counts the rows or is from another system, remove it"


def id_key(member_id: str) -> str:
    """A spreadsheet drops leading zeros."""
    return names.fold(member_id).lstrip("0") or "0"


def distinct_rows(listing: Listing) -> list[Row]:
    """One for each person, with the cards of all their rows."""
    _drop_shared_ids(listing)
    unit = listing.unit.lower()
    firsts: dict[str | tuple[str], Row] = {}
    for row in listing.rows:
        who = (id_key(row.values["id"]),) if "id" in row.values else names.fold(row.name)
        first = firsts.setdefault(who, row)
        if first is row:
            continue
        if first.values == row.values:
            listing.leave_out(row.number, f"it repeats {unit} {first.number} ({first.name}).")
        elif _but_cards(first) == _but_cards(row):
            cards = dict.fromkeys(first.values.get("uids", ()) + row.values.get("uids", ()))
            first.values["uids"] = tuple(cards)
            listing.note(row.number, f"taken as more cards of {first.name} in {unit} {first.number}.")
        else:
            advice = (
                "keep one" if "id" in row.values else "keep one, or tell two people apart by an id column"
            )
            why = f"'{row.name}' is in {unit} {first.number} too, with other values; {advice}."
            listing.problems.append((row.number, why))
    _check_shared_cards(firsts.values(), listing)
    return list(firsts.values())


def _but_cards(row: Row) -> dict[str, Any]:
    return {name: value for name, value in row.values.items() if name != "uids"}


def _drop_shared_ids(listing: Listing) -> None:
    """A family may have one number. It tells nobody apart."""
    with_id = [row for row in listing.rows if "id" in row.values]
    firsts: dict[str, Row] = {}
    shared = set()
    for row in with_id:
        first = firsts.setdefault(key := id_key(row.values["id"]), row)
        if first is not row and names.fold(first.name) != names.fold(row.name):
            shared.add(key)
            listing.note(row.number, f"{row.name} has the same id as {first.name}, so both go by name alone.")
    for row in with_id if shared else ():
        if id_key(row.values["id"]) in shared:
            del row.values["id"]


def _check_shared_cards(rows: Iterable[Row], listing: Listing) -> None:
    firsts: dict[object, Row] = {}
    for row in rows:
        for card in row.values.get("uids") or filter(None, [row.values.get("partial")]):
            if (first := firsts.setdefault(card, row)) is not row:
                number = card.hex().upper() if isinstance(card, bytes) else card.text
                why = (
                    f"{row.name} has the same card, {number}, as {first.name} in {listing.unit.lower()}"
                    f" {first.number}; give it to one of them."
                )
                listing.problems.append((row.number, why))


def match(rows: list[Row], people: list[Person], listing: Listing) -> dict[int, Person]:
    """By row number. The other rows are about people whom the site does not have."""
    if not people:
        return {}
    exact = {person.id: person for person in people if person.id}
    by_id = {id_key(member_id): person for member_id, person in exact.items()}
    found = {
        row.number: person
        for row in rows
        if "id" in row.values
        and (person := exact.get(row.values["id"]) or by_id.get(id_key(row.values["id"])))
    }
    _check_renames(rows, found, people, listing)
    taken = {person.holder for person in found.values()}
    free: dict[str, list[Person]] = defaultdict(list)
    for person in people:
        if person.holder not in taken:
            free[names.fold(person.name)].append(person)
    open_rows: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if row.number not in found and (name := names.fold(row.name)) in free:
            open_rows[name].append(row)
    has_ids = any("id" in row.values for row in rows)
    for name, namesakes in open_rows.items():
        found |= _match_name(namesakes, free[name], has_ids, listing)
    return found


def _match_name(rows: list[Row], people: list[Person], has_ids: bool, listing: Listing) -> dict[int, Person]:
    """Among rows and people of one name, none of whom an id has matched."""
    without_id = next((person for person in people if not person.id), None)
    if row := next((row for row in rows if "id" not in row.values), None):
        fitting = people if len(people) == 1 else [person for person in people if _shares_card(row, person)]
        if person := fitting[0] if len(fitting) == 1 else without_id if has_ids else None:
            return {row.number: person}
        ids = ", ".join(person.id or "none" for person in people)
        why = f"'{row.name}' fits {len(people)} people here (ids {ids}); add a column 'id' that says which."
        listing.problems.append((row.number, why))
        return {}
    if not without_id:
        listing.note(
            rows[0].number, f"{rows[0].name} is a new person, beside the one with id {people[0].id}."
        )
        return {}
    is_anybody = len(rows) == 1 or not (without_id.uids or without_id.partial or without_id.revoked)
    if fitting_rows := [row for row in rows if _shares_card(row, without_id)] or rows[:is_anybody]:
        return {fitting_rows[0].number: without_id}
    ids = " or ".join(row.values["id"] for row in rows)
    command = shell.command("people change --id ID", f"#{without_id.holder}")
    listing.problems.append(
        (rows[0].number, f"the site's {without_id.name} may be {ids}; say which with {command}.")
    )
    return {}


def _shares_card(row: Row, person: Person) -> bool:
    is_claimed = person.partial and person.partial == row.values.get("partial")
    return bool(is_claimed) or not set(person.uids).isdisjoint(row.values.get("uids", ()))


def _check_renames(rows: list[Row], found: dict[int, Person], people: list[Person], listing: Listing) -> None:
    """Ids that have shifted would hand each person's card the rights of the next."""
    renames = [
        (row, person)
        for row in rows
        if (person := found.get(row.number)) and names.fold(row.name) != names.fold(person.name)
    ]
    if not renames:
        return
    given_up = {names.fold(person.name) for _, person in renames}
    matched = {person.holder for person in found.values()}
    absent = {names.fold(person.name) for person in people if person.holder not in matched}
    strangers = {
        row.number
        for row, person in renames
        if set(names.fold(row.name).split()).isdisjoint(names.fold(person.name).split())
    }
    are_most = len(strangers) >= _MANY_STRANGERS and 2 * len(strangers) > len(found)
    for row, person in renames:
        name = names.fold(row.name)
        if name in given_up or (row.number in strangers and (are_most or name in absent)):
            why = f"the id {person.id} is {person.name}'s here, and {row.name} seems to be someone else"
            listing.problems.append((row.number, f"{why}; {_ROW_COUNTER}."))
