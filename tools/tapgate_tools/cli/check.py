"""`tapgate check`: whether someone gets in at a door, and why."""

from typing import Annotated

import typer

from tapgate_tools.actions.check import would_get_in
from tapgate_tools.actions.rights import time_option
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, say
from tapgate_tools.cli.site_options import DoorArgument, PersonArgument
from tapgate_tools.site import Site


def check(
    ctx: typer.Context,
    name: PersonArgument,
    door_name: DoorArgument,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="As in '2027-03-25 18:30', in the site's zone. Default: now."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Say whether a person gets in at a door once it is up to date, and why. The door's own code decides."""
    with Site.read(site_folder(ctx)) as site:
        person, door, zone = site.people.get(name), site.door(door_name), site.config.zone
        moment = None if at is None else time_option("--at", at, zone)
        answer = would_get_in(site, person, door, moment)
    if as_json:
        asked = {"time": answer.moment.isoformat(), "door": door.name, "person": person.name}
        print_json([asked | {"event": "denied" if answer.reason else "granted", "reason": answer.reason}])
    else:
        for line in answer.lines:
            say(line)
