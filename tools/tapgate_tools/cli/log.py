"""The collected events, and who was there when."""

import sys
from collections.abc import Iterable, Sequence
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from tapgate_tools.actions.log import EVENT_KEYS, Row, csv_text, event_cells, event_filter, event_row
from tapgate_tools.cli.options import JsonOption, PortOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say, warn
from tapgate_tools.cli.site_options import complete_door, complete_person
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, attendance, times
from tapgate_tools.site.events import Filter, Logged

_SCREENFUL = 200
_ATTENDANCE_KEYS = ("date", "person", "first_in", "last_out", "hours")


def log(
    ctx: typer.Context,
    person: Annotated[str | None, typer.Option(metavar="NAME", autocompletion=complete_person)] = None,
    door: Annotated[str | None, typer.Option("--door", metavar="DOOR", autocompletion=complete_door)] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="As in '2027-03-25 18:30'.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="A date includes the whole day.")] = None,
    denied: Annotated[bool, typer.Option("--denied", "--refusals", help="Only refusals.")] = False,
    last: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="Only the newest N.")
    ] = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, in UTF-8.")] = False,
    report: Annotated[
        bool, typer.Option("--attendance", help="First in, last out and hours, for each person and day.")
    ] = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Watch a connected door. It keeps running, and keeps the events.")
    ] = False,
    port: PortOption = None,
) -> None:
    """Show the events that a sync, the hub or a courier has collected, oldest first."""
    if as_json and as_csv:
        raise ToolError("--json and --csv do not go together; choose one.")
    if report and (follow or denied or last):
        raise ToolError("--attendance does not go with --follow, --denied or --last; leave those out.")
    if port and not follow:
        raise ToolError("--port is for --follow; to collect a door's events, run `tapgate sync DOOR`.")
    with Site.read(site_folder(ctx)) as site:
        zone = site.config.zone
        holders = None if person is None else site.people.holders_called(person)
        wanted = event_filter(site, holders, door, since, until, denied)
        keys: Sequence[str] = EVENT_KEYS
        if report:
            days = attendance.report(site.events.find(wanted), zone)
            keys, rows = _ATTENDANCE_KEYS, (_attendance_row(day, zone) for day in days)
        elif follow:
            sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
            rows = (event_row(event, zone) for event in _live(site, wanted, port))
        else:
            if last is None and sys.stdout.isatty() and not (as_json or as_csv or since):
                last = _SCREENFUL
                warn(f"At most the newest {last} events are shown; --last and --since show more.")
            rows = (event_row(event, zone) for event in site.events.find(wanted, last))

        if as_json:
            print_json(dict(zip(keys, row, strict=True)) for row in rows)
        elif as_csv:
            _print_csv(keys, rows)
        elif report:
            print_table(("Date", "Person", "First in", "Last out", "Hours"), map(_attendance_cells, rows))
        elif follow:
            for row in rows:
                say("  ".join(str(cell) for cell in event_cells(row) if cell))
        else:
            headings = ("Time", "Door", "Event", "Reason", "Person", "Card", "")
            print_table(headings, map(event_cells, rows))


def _live(site: Site, wanted: Filter, port: str | None) -> Iterable[Logged]:
    from tapgate_tools.board.follow import live_events

    # A door's console does not say which door it is.
    door = wanted.door or (next(iter(site.config.doors)) if len(site.config.doors) == 1 else "")
    return filter(wanted.matches, (site.events.describe(door, event) for event in live_events(port)))


def _attendance_row(day: attendance.Attendance, zone: ZoneInfo) -> Row:
    moments = (times.iso_time(at, zone) for at in (day.first_in, day.last_out))
    return day.day.isoformat(), day.person, *moments, day.hours


def _attendance_cells(row: Row) -> Row:
    day, person, first_in, last_out, hours = row
    clocks = (
        at and str(at)[11:16] + ("" if str(at).startswith(str(day)) else " next day")
        for at in (first_in, last_out)
    )
    return day, person, *clocks, None if hours is None else f"{hours:.2f}"


def _print_csv(keys: Sequence[str], rows: Iterable[Row]) -> None:
    sys.stdout.reconfigure(encoding="utf-8", newline="")  # type: ignore[union-attr]
    sys.stdout.writelines(csv_text(keys, rows))
