"""What to connect to a door's board."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say
from tapgate_tools.cli.site_options import complete_door
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.wiring import bench, connections, diagram


def wiring(
    ctx: typer.Context,
    door_name: Annotated[
        str | None,
        typer.Argument(metavar="[DOOR]", help="Default: the first one.", autocompletion=complete_door),
    ] = None,
    svg: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where the diagram goes. Default: wiring-DOOR.svg in the site."),
    ] = None,
    as_json: JsonOption = False,
    on_bench: Annotated[
        bool,
        typer.Option(
            "--bench", help="The short way, for a table: USB power, a relay board, and the desk's reader."
        ),
    ] = False,
) -> None:
    """Print a door's pins and draw its wiring diagram, for the parts that site.toml says are fitted."""
    if svg and svg.suffix.lower() != ".svg":
        raise ToolError(f"The diagram is an SVG file, and {svg} is not named so; end the name with .svg.")
    with Site.open(site_folder(ctx), lock=False) as site:
        door = site.door(next(iter(site.config.doors), "") if door_name is None else door_name)
    if on_bench:
        drawn, notes = bench.draw(door), bench.notes(door)
        rows, desk = bench.for_door(door).values(), bench.DESK
    else:
        drawn, notes = diagram.draw(door), connections.notes(door)
        rows, desk = connections.for_door(door).values(), []
    stem = re.sub(r"[^\w-]+", "_", door.name)
    path = svg or site.folder / f"{'bench' if on_bench else 'wiring'}-{stem}.svg"
    path.write_text(drawn, encoding="utf-8", newline="\n")

    if as_json:
        print_json(row._asdict() for row in (*rows, *desk))
        return
    _print_pins(rows)
    if desk:
        say("")
        say("The desk's reader is a second module, on a USB serial adapter:")
        _print_pins(desk)
    for line in "", *notes, "", f"The diagram is in {path}.":
        say(line)


def _print_pins(rows: Collection[connections.Connection]) -> None:
    if any(row.header for row in rows):
        print_table(("Pin", "Header", "Signal", "Goes to"), rows)
    else:
        print_table(("Pin", "Signal", "Goes to"), ((row.pin, row.signal, row.to) for row in rows))
