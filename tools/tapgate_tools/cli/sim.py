"""A door to try on the screen."""

import sys
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from tapgate_tools.actions.rights import time_option
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.site_options import complete_door
from tapgate_tools.errors import ToolError
from tapgate_tools.screen.app import DoorApp
from tapgate_tools.screen.simulation import Simulation
from tapgate_tools.screen.snapshot import Snapshot


def sim(
    ctx: typer.Context,
    door: Annotated[
        str | None,
        typer.Argument(metavar="[DOOR]", help="Default: the first one.", autocompletion=complete_door),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start the clock here, as in '2027-03-25 18:30'. Default: now."),
    ] = None,
) -> None:
    """Try a door on the screen: the real controller on this site's rules. The site is not changed."""
    site = Snapshot(site_folder(ctx), door)
    now = datetime.now(site.zone) if at is None else time_option("--at", at, site.zone)
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise ToolError("`tapgate sim` needs a terminal; in a script, use `tapgate check NAME DOOR`.")
    with TemporaryDirectory(prefix="tapgate-sim-") as flash:
        simulation = Simulation(site, Path(flash), now)
        app = DoorApp(simulation)
        with closing(simulation.board):
            if error := app.run():
                raise error
    raise typer.Exit(app.return_code or 0)
