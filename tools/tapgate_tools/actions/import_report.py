"""What an import did, or would do, in sentences."""

from collections.abc import Iterator

from tapgate_tools.sheets.listing import Listing
from tapgate_tools.sheets.merge import Plan
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person
from tapgate_tools.text import count

_ADDED_SHOWN = 20


def has_access(person: Person, today: int) -> bool:
    """Now, or from a first day to come."""
    return not person.revoked and person.days[1] >= today


def describe(site: Site, listing: Listing, plan: Plan, dry_run: bool) -> Iterator[str]:
    today = site.today()
    yield from _people(plan, today, dry_run)
    yield from listing.left_out + listing.notes

    people = [after for _, after in plan.changed] + plan.added
    if not site.config.uid_lists and any("uids" in row.values for row in listing.rows):
        yield (
            "UID lists are off, so a card known only by its UID opens no door. Write the cards with"
            " `tapgate enrol`, or set uid_lists = true in site.toml (anyone can copy a UID)."
        )
    if partial := sum(1 for person in people if person.partial):
        yield f"{count(partial, 'card number is', 'card numbers are')} partial; run `tapgate people bind`."
    if expired := sum(1 for person in people if person.days[1] < today):
        yield f"{count(expired, 'person is', 'people are')} past their last day, and will be refused."
    if plan.missing and not plan.is_mirror:
        yield (
            f"{count(len(plan.missing), 'person', 'people')} of the site not in the file: kept as before."
            " --mirror shuts them out."
        )
    missing = f", {len(plan.missing):,} missing and shut out" if plan.is_mirror else ""
    yield (
        f"{'Dry run, nothing saved: ' if dry_run else ''}{len(plan.added):,} added,"
        f" {len(plan.changed):,} changed, {plan.unchanged:,} unchanged, {len(listing.left_out):,} left out"
        f"{missing}."
    )


def _people(plan: Plan, today: int, dry_run: bool) -> Iterator[str]:
    added, changed, shut = (
        ("Would add", "Would change", "Would shut") if dry_run else ("Added", "Changed", "Shut")
    )
    shown = plan.added if dry_run or plan.is_mirror else plan.added[:_ADDED_SHOWN]
    for person in shown:
        facts = "; ".join(f"{name} {value}" for name, value in _facts(person).items() if value != "none")
        yield f"{added} {person.name}{': ' if facts else ''}{facts}."
    if len(shown) < len(plan.added):
        yield f"Added {len(plan.added) - len(shown):,} more; `tapgate people list` shows them."
    for before, after in plan.changed:
        old, new = ({"name": person.name} | _facts(person) for person in (before, after))
        changes = "; ".join(f"{name} {old[name]} -> {new[name]}" for name in old if old[name] != new[name])
        had, has = has_access(before, today), has_access(after, today)
        effect = "" if had == has else " Let in again." if has else " Shut out."
        yield f"{changed} {_called(after) if before.id else after.name}: {changes}.{effect}"
    for person in plan.missing:
        yield (
            f"{shut} out {_called(person)}, who is not in the file."
            if plan.is_mirror
            else f"Not in the file: {_called(person)}."
        )


def _called(person: Person) -> str:
    return f"{person.name} (id {person.id})" if person.id else person.name


def _facts(person: Person) -> dict[str, str]:
    partial = f"{person.partial.text} (partial)" if person.partial else "none"
    return {
        "id": person.id or "none",
        "card": ", ".join(uid.hex().upper() for uid in person.uids) or partial,
        "groups": ", ".join(person.groups) or "none",
        "from": str(person.valid_from or "none"),
        "until": str(person.valid_until or "none"),
        "revoked": "yes" if person.revoked else "none",
    }
