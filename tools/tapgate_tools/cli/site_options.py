"""Arguments and reports that the commands on a site share."""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from tapgate_tools.actions.report import Report, expiry_warnings, noting_new_groups
from tapgate_tools.cli.output import count, say, warn
from tapgate_tools.errors import ToolError
from tapgate_tools.moved import moved_names
from tapgate_tools.site import Site, links, presence, status
from tapgate_tools.site.people import Person

__getattr__ = moved_names(
    __name__, "actions.rights", "date_option", "time_option", "group_names", "with_rights"
)


def _completer(choices: Callable[[Site], Iterable[str]]) -> Callable[..., list[str]]:
    def complete(ctx: typer.Context, incomplete: str) -> list[str]:
        folder = ctx.find_root().params.get("site") or os.environ.get("TAPGATE_SITE", ".")
        try:
            with Site.read(os.path.expanduser(folder)) as site:
                return [name for name in choices(site) if name.startswith(incomplete) and name.isprintable()]
        except (ToolError, OSError, sqlite3.Error):
            return []

    return complete


complete_person = _completer(lambda site: (person.name for person in site.people.all()))
complete_door = _completer(lambda site: site.config.doors)
complete_group = _completer(lambda site: site.groups.names())

PersonArgument = Annotated[str, typer.Argument(metavar="NAME", autocompletion=complete_person)]
DoorArgument = Annotated[str, typer.Argument(metavar="DOOR", autocompletion=complete_door)]
GroupsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--group",
        metavar="GROUP",
        help="The groups to be in, in place of any others. Repeat it, or say none.",
        autocompletion=complete_group,
    ),
]
FromOption = Annotated[
    str | None,
    typer.Option("--from", metavar="DATE", help="The first day, a time like '2027-03-25 18:00', or none."),
]
UntilOption = Annotated[
    str | None,
    typer.Option("--until", metavar="DATE", help="The last day, the time at which access ends, or none."),
]


def show_report(report: Report) -> None:
    for line in report.lines:
        say(line)
    for line in report.warnings:
        warn(line)


def left_by_the_hub(site: Site, behind: list[str]) -> list[str]:
    """Say which of these doors a running hub reaches, and return the others."""
    online = presence.read(site.folder) or ()
    if reached := [door for door in behind if door in online]:
        say(f"The hub is telling {', '.join(reached)}; `tapgate status` shows when that is done.")
    return [door for door in behind if door not in online]


def report_doors_behind(site: Site) -> None:
    """For after a change. A door that was never flashed, or whose board was stolen, has no board to sync."""
    behind = [door for door in status.doors_behind(site) if not links.is_cut(site, door)]
    if doors := left_by_the_hub(site, behind):
        say(f"{count(len(doors), 'door needs', 'doors need')} `tapgate sync DOOR`: {', '.join(doors)}.")


@contextmanager
def reporting_doors_behind(site: Site) -> Iterator[None]:
    """For a queue, whose changes stand however it ends."""
    try:
        yield
    finally:
        report_doors_behind(site)


# These two are released. The commands get the same sentences in an action's report.
@contextmanager
def reporting_new_groups(site: Site) -> Iterator[None]:
    report = Report()
    with noting_new_groups(site, report.lines):
        yield
    show_report(report)


def warn_if_expired(site: Site, person: Person) -> None:
    show_report(Report(warnings=expiry_warnings(site, person)))
