"""People from and to spreadsheets."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.actions import importing
from tapgate_tools.actions.import_steps import Choices
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import count, progress, say, warn
from tapgate_tools.cli.site_options import report_doors_behind, show_report
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, export, reading, uids
from tapgate_tools.sheets.listing import Hints
from tapgate_tools.site import Site

_FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]


def import_people(
    ctx: typer.Context,
    file: _FileArgument,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show every change or every fault, and change nothing.")
    ] = False,
    uid_format: Annotated[
        str | None, typer.Option(metavar="FORMAT", help=f"{', '.join(uids.FORMATS)}. Default: hex.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd, for dates like 03/04/2027.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page of a file that is not Unicode.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADING=FIELD",
            help=f"What a column holds: {', '.join(columns.FIELDS)}; or ignore, if it has no bearing on"
            " access. HEADING:VALUE=out or =in says whether one value shuts out. May be repeated. The site"
            " remembers these answers, and HEADING=auto forgets one.",
        ),
    ] = None,
    mirror: Annotated[
        bool,
        typer.Option(
            "--mirror", help="Also shut out who is missing, and let back in who is no longer lapsed."
        ),
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Mirror even if that shuts out more than a fifth.")
    ] = False,
    replace_cards: Annotated[
        bool,
        typer.Option("--replace-cards", help="Block a written card where the file gives its holder another."),
    ] = False,
) -> None:
    """Add and change people from CSV, TSV, xlsx, an esp-rfid backup or a uhppoted list. All or nothing."""
    hints = Choices(uid_format, date_order, encoding, sheet, column or ()).hints()
    with Site.open(site_folder(ctx)) as site:
        try:
            report = importing.import_people(
                site, file, hints, dry_run, progress, mirror=mirror, force=force, replace_cards=replace_cards
            )
        except importing.FaultyRows as error:
            for fault in error.faults:
                warn(fault)
            raise
        show_report(report)
        if report.saved:
            report_doors_behind(site)


def _holds_only_people(file: Path) -> bool:
    """Whether an export could stand in for this file, so that none of its other columns are lost."""
    with suppress(ToolError):
        listing = reading.read(file, Hints(uid_format="hex"))
        return not (listing.notes or listing.left_out or listing.problems)
    return not file.stat().st_size


def export_people(
    ctx: typer.Context,
    file: _FileArgument,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE whatever it holds.")] = False,
) -> None:
    """Write everyone to a .csv, .tsv or .xlsx file that `tapgate people import` reads back."""
    if file.suffix.lower() not in export.SUFFIXES:
        raise ToolError(f"The name {file.name} does not give a format; end it in .csv, .tsv or .xlsx.")
    if file.exists() and not force and not _holds_only_people(file):
        raise ToolError(f"{file} holds more than an export would; choose another name, or add --force.")
    with Site.read(site_folder(ctx)) as site, progress(f"Writing {file.name}"):
        people = list(site.people.all())
        export.write(file, people)
    say(f"Exported {count(len(people), 'person', 'people')} to {file}.")
