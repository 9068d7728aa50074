"""The commands that need a cable to a door's board."""

from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.actions import rehearsal
from tapgate_tools.actions.sync import sync as sync_door
from tapgate_tools.board.connection import Console
from tapgate_tools.board.doctor import FAULT, examine
from tapgate_tools.board.report import saving
from tapgate_tools.cli.options import JsonOption, PortOption, site_folder
from tapgate_tools.cli.output import count, print_json, print_table, progress, warn
from tapgate_tools.cli.site_options import DoorArgument, complete_door, show_report
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, door_data

MaxCardsOption = Annotated[
    int | None,
    typer.Option(
        "--max-cards", min=0, metavar="N", help="Leave listed cards out to fit N entries. Blocks always go."
    ),
]


def flash(
    ctx: typer.Context, door: DoorArgument, port: PortOption = None, max_cards: MaxCardsOption = None
) -> None:
    """Put firmware, site data and the time on a door's board. Its journal is kept."""
    _visit(ctx, door, port, max_cards, with_firmware=True)


def sync(
    ctx: typer.Context,
    door: Annotated[
        str | None,
        typer.Argument(metavar="DOOR", help="Default: the board's own.", autocompletion=complete_door),
    ] = None,
    port: PortOption = None,
    max_cards: MaxCardsOption = None,
) -> None:
    """Send changes and the time to a door, and collect its events. The door works on meanwhile."""
    _visit(ctx, door, port, max_cards, with_firmware=False)


def doctor(
    ctx: typer.Context,
    door: DoorArgument,
    port: PortOption = None,
    max_cards: MaxCardsOption = None,
    as_json: JsonOption = False,
    report_file: Annotated[
        Path | None,
        typer.Option(
            "--report", metavar="FILE", help="Also save a bug report, with no key, name or UID in it."
        ),
    ] = None,
) -> None:
    """Check a wired board: MicroPython, firmware, flash, clock, readers and inputs."""
    with Site.open(site_folder(ctx)) as site:
        data = door_data.build(site, door, max_cards)
    if report_file:
        with saving(report_file) as report:
            findings = []
            for finding in examine(Console(port), data, report):
                findings.append(finding)
                report.note_check(finding.check, finding.status)
        warn(f"The report is in {report_file}. It holds no key, name or UID.")
    else:
        findings = list(examine(Console(port), data))
    if as_json:
        print_json(finding._asdict() for finding in findings)
    else:
        print_table(("", "Check", "Result"), findings)
    if faults := sum(finding.status == FAULT for finding in findings):
        raise ToolError(f"{count(faults, 'check')} failed; put that right and run this again.")


def _visit(
    ctx: typer.Context, door: str | None, port: str | None, max_cards: int | None, with_firmware: bool
) -> None:
    with Site.open(site_folder(ctx)) as site:
        if port and rehearsal.is_simulated_port(port):
            report = rehearsal.rehearse(site, rehearsal.door_for(site, port, door), max_cards, with_firmware)
        else:
            report = sync_door(site, door, lambda: Console(port), max_cards, with_firmware, progress)
    show_report(report)
