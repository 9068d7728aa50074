"""Adding and changing people from another program's list. All or nothing."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tapgate_tools.actions import import_report
from tapgate_tools.actions.report import Report, noting_new_groups
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import merge, reading
from tapgate_tools.sheets.listing import Hints, Listing, SiteFacts
from tapgate_tools.site import Site, import_answers, times
from tapgate_tools.site.people import Person
from tapgate_tools.text import count

_GUARDED_FROM = 20  # people in the site


class Change(NamedTuple):
    person: Person
    why: str  # follows the name, as in "is not in the file"


@dataclass
class Imported(Report):
    saved: int = 0  # people who were added or changed; none in a dry run
    gains: list[Change] = field(default_factory=list)  # who is let in and was not before
    losses: list[Change] = field(default_factory=list)
    missing: list[Person] = field(default_factory=list)  # of the site, not revoked, and not in the file
    needs_force: bool = False  # in a dry run: the real one would raise TooManyShutOut


class FaultyRows(ToolError):
    """From a dry run, with a sentence for each fault."""

    def __init__(self, sentence: str, faults: list[str]) -> None:
        super().__init__(sentence)
        self.faults = faults


class TooManyShutOut(ToolError):
    """A mirror of what looks like a cut file. `force` overrides it."""


def import_people(
    site: Site,
    file: Path,
    hints: Hints,
    dry_run: bool = False,
    progress: Callable[[str], AbstractContextManager[object]] = nullcontext,
    *,
    mirror: bool = False,
    force: bool = False,
    replace_cards: bool = False,
) -> Imported:
    """Raises sheets.questions.Unanswered where the file leaves open who is shut out.

    `progress` takes a label, and is entered around each slow part.
    """
    with progress(f"Reading {file.name}"):
        listing = reading.read(file, replace(hints, site=_facts(site)))
        plan = merge.plan(site, listing, mirror, replace_cards)
    _stop_at_problems(listing, show_all=dry_run)
    today = site.today()
    report = Imported(
        gains=list(_gains(plan, today)), losses=list(_losses(plan, today)), missing=plan.missing
    )
    if mirror and not force and (doubt := _looks_cut(plan, listing, len(report.losses), today)):
        advice = "check that the file is whole (--dry-run names them), and then add --force"
        if not dry_run:
            raise TooManyShutOut(f"Nothing was imported, because {doubt}; {advice}.")
        report.needs_force = True
        report.warnings.append(f"The import will need --force, because {doubt}.")
    if dry_run:
        report.lines += _rehearse(site, plan)
    else:
        with noting_new_groups(site, report.lines), progress("Saving"), site.transaction():
            report.saved = len(site.people.save_all(plan.to_save))
            import_answers.save(site.db, listing.answers)
    report.lines += import_report.describe(site, listing, plan, dry_run)
    return report


def _facts(site: Site) -> SiteFacts:
    at_doors = (group for door in site.config.doors.values() for group, _ in door.allow)
    return SiteFacts(
        times.date_of(site.today()),
        site.config.zone.key,
        (*site.groups.names(), *site.config.groups, *at_doors),
        import_answers.load(site.db),
        lambda uid: bool(site.cards.with_uid(uid)),
    )


def _gains(plan: merge.Plan, today: int) -> Iterator[Change]:
    for before, after in plan.changed:
        if import_report.has_access(after, today) and not import_report.has_access(before, today):
            yield Change(after, "is back in good standing" if before.revoked else "has a new last day")
    yield from (Change(person, "is new") for person in plan.added if import_report.has_access(person, today))


def _losses(plan: merge.Plan, today: int) -> Iterator[Change]:
    for before, after in plan.changed:
        if import_report.has_access(before, today) and not import_report.has_access(after, today):
            yield Change(after, "is shut out by the file" if after.revoked else "is past their last day")
    for person in plan.missing if plan.is_mirror else ():
        if import_report.has_access(person, today):
            yield Change(person, "is not in the file")


def _looks_cut(plan: merge.Plan, listing: Listing, losses: int, today: int) -> str | None:
    admitted = sum(import_report.has_access(person, today) for person in plan.people_before)
    if len(plan.people_before) >= _GUARDED_FROM and 5 * losses > max(admitted, _GUARDED_FROM):
        return (
            f"it would shut out {losses:,} of the {admitted:,} people with access, which is more than a fifth"
        )
    if losses and not listing.rows:
        return "the file has nobody in it, and would shut out everyone"
    return None


def _rehearse(site: Site, plan: merge.Plan) -> Iterator[str]:
    known = site.groups.names()
    with site.transaction(dry_run=True):
        site.people.save_all(plan.to_save)
        new = [group for group in site.groups.names() if group not in known]
    if new:
        yield f"Would create {count(len(new), 'group')}, with only the doors in site.toml: {', '.join(new)}."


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
