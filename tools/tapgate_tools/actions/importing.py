"""Adding and changing people from another program's list. All or nothing."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from tapgate_tools.actions.report import Report, noting_new_groups
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import merge, reading
from tapgate_tools.sheets.listing import Hints, Listing
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person
from tapgate_tools.text import count

_ADDED_SHOWN = 20


@dataclass
class Imported(Report):
    saved: int = 0  # people who were added or changed; none in a dry run


class FaultyRows(ToolError):
    """From a dry run, with a sentence for each fault."""

    def __init__(self, sentence: str, faults: list[str]) -> None:
        super().__init__(sentence)
        self.faults = faults


def import_people(
    site: Site,
    file: Path,
    hints: Hints,
    dry_run: bool = False,
    progress: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> Imported:
    """`progress` takes a label, and is entered around each slow part."""
    with progress(f"Reading {file.name}"):
        listing = reading.read(file, hints)
        plan = merge.plan(site, listing)
    _stop_at_problems(listing, show_all=dry_run)
    report = Imported()
    if dry_run:
        report.lines += _rehearse(site, plan)
    else:
        with noting_new_groups(site, report.lines), progress("Saving"):
            report.saved = len(site.people.save_all(plan.to_save))
    report.lines += _describe(site, listing, plan, dry_run)
    return report


def _rehearse(site: Site, plan: merge.Plan) -> Iterator[str]:
    known = site.groups.names()
    with site.transaction(dry_run=True):
        site.people.save_all(plan.to_save)
        new = [group for group in site.groups.names() if group not in known]
    if new:
        yield (f"Would create {count(len(new), 'group')}, with only the doors in site.toml: {' '.join(new)}.")


def _stop_at_problems(listing: Listing, show_all: bool) -> None:
    if not listing.problems:
        return
    problems = sorted(listing.problems, key=lambda problem: problem[0])
    unit = listing.unit.lower()
    faulty = len({number for number, _ in problems})
    if show_all and faulty > 1:
        faults = [f"{listing.unit} {number}: {text}" for number, text in problems]
        raise FaultyRows(f"Nothing can be imported until these {faulty:,} {unit}s are mended.", faults)
    number, text = problems[0]
    others = f" (and {faulty - 1:,} more; --dry-run lists them)" if faulty > 1 else ""
    raise ToolError(f"Nothing was imported because of {unit} {number}{others}: {text}")


def _facts(person: Person) -> dict[str, str]:
    partial = f"{person.partial.text} (partial)" if person.partial else "none"
    return {
        "card": person.uid.hex().upper() if person.uid else partial,
        "groups": " ".join(person.groups) or "none",
        "from": str(person.valid_from or "none"),
        "until": str(person.valid_until or "none"),
        "revoked": "yes" if person.revoked else "none",
    }


def _describe(site: Site, listing: Listing, plan: merge.Plan, dry_run: bool) -> Iterator[str]:
    added, changed = ("Would add", "Would change") if dry_run else ("Added", "Changed")
    shown = plan.added if dry_run else plan.added[:_ADDED_SHOWN]
    for person in shown:
        facts = ", ".join(f"{name} {value}" for name, value in _facts(person).items() if value != "none")
        yield (f"{added} {person.name}{': ' if facts else ''}{facts}.")
    if len(shown) < len(plan.added):
        yield (f"Added {len(plan.added) - len(shown):,} more; `tapgate people list` shows them.")
    for before, after in plan.changed:
        old, new = _facts(before), _facts(after)
        changes = (f"{name} {old[name]} -> {new[name]}" for name in old if old[name] != new[name])
        yield (f"{changed} {after.name}: {', '.join(changes)}.")
    yield from listing.left_out + listing.notes

    people = plan.to_save
    if not site.config.uid_lists and any("uid" in row.values for row in listing.rows):
        yield (
            "UID lists are off, so a card known only by its UID opens no door. Write the cards with"
            " `tapgate enrol`, or set uid_lists = true in site.toml (anyone can copy a UID)."
        )
    if partial := sum(1 for person in people if person.partial):
        yield (f"{count(partial, 'card number is', 'card numbers are')} partial; run `tapgate people bind`.")
    today = site.today()
    if expired := sum(1 for person in people if person.days[1] < today):
        yield (f"{count(expired, 'person is', 'people are')} past their last day, and will be refused.")
    if plan.unmentioned:
        yield (f"{count(plan.unmentioned, 'person', 'people')} of the site not in the file: kept as before.")
    yield (
        f"{'Dry run, nothing saved: ' if dry_run else ''}{len(plan.added):,} added,"
        f" {len(plan.changed):,} changed, {plan.unchanged:,} unchanged, {len(listing.left_out):,} left out."
    )
