"""`tapgate changes`: who changed what."""

from typing import Annotated

import typer

from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table
from tapgate_tools.cli.site_options import complete_person
from tapgate_tools.site import Site, times

_KEYS = ("time", "who", "via", "what", "person", "detail")


def changes(
    ctx: typer.Context,
    person: Annotated[str | None, typer.Option(metavar="NAME", autocompletion=complete_person)] = None,
    last: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="Only the newest N.")] = 200,
    as_json: JsonOption = False,
) -> None:
    """Show who changed what, from the page, the API or the command line. Oldest first."""
    with Site.read(site_folder(ctx)) as site:
        holder = None if person is None else site.people.get(person).holder
        rows = [
            (
                times.iso_time(line.time, site.config.zone),
                line.who,
                line.via,
                line.what,
                line.person,
                line.detail,
            )
            for line in reversed(site.changes.newest(last, holder))
        ]
    if as_json:
        print_json(dict(zip(_KEYS, row, strict=True)) for row in rows)
    else:
        cells = ((str(time)[:19].replace("T", " "), *rest) for time, *rest in rows)
        print_table(("Time", "Who", "From", "What", "Person", ""), cells)
