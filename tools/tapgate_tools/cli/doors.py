"""`tapgate open` and `tapgate lockdown`. Neither waits for the site's lock, as both may be urgent."""

from typing import Annotated, Literal

import typer

from tapgate_tools.actions import doors
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.site_options import DoorArgument, show_report
from tapgate_tools.site import Site


def open_door(ctx: typer.Context, door: DoorArgument) -> None:
    """Release a door's lock once, through the running hub. The door needs remote_open = true."""
    with Site.open(site_folder(ctx), lock=False) as site:
        show_report(doors.open_door(site, door))


def lockdown(
    ctx: typer.Context, state: Annotated[Literal["on", "off"], typer.Argument(metavar="on|off")]
) -> None:
    """Make every door refuse entry and end free access, or undo that. The exit always works."""
    with Site.open(site_folder(ctx), lock=False) as site:
        show_report(doors.lockdown(site, state == "on"))
