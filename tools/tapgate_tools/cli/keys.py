"""`tapgate keys`: new keys, and the last day of the old ones."""

from dataclasses import replace
from typing import Annotated

import typer

from tapgate_tools.actions.rights import date_option
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import say
from tapgate_tools.cli.site_options import report_doors_behind
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, keys, names, times

_UntilOption = Annotated[
    str,
    typer.Option("--until", metavar="DATE", help="The last day on which doors take the old cards, or now."),
]


def _last_day(site: Site, until: str) -> int:
    return site.today() - 1 if names.fold(until) == "now" else times.day_number(date_option("--until", until))


def _report_old_keys(site: Site) -> None:
    if old := site.accepted_generations()[1:]:
        last = times.date_of(old[0].last_day)
        say(f"Doors accept the old cards, and whatever is forged with the old keys, until the end of {last}.")
    else:
        say("Doors refuse the old cards from their next sync.")
    report_doors_behind(site)


def replace_keys(ctx: typer.Context, until: _UntilOption) -> None:
    """Make new keys, as after a board was stolen. Then sync every door and enrol every card again."""
    with Site.open(site_folder(ctx)) as site:
        old = keys.ending(site.generations, _last_day(site, until))
        site.save_generations([keys.fresh(old[0].number + 1), *old])
        say("Made new keys. Sync every door, rewrite the cards with `tapgate enrol`, and make a backup.")
        _report_old_keys(site)


def retire_keys(ctx: typer.Context, until: _UntilOption) -> None:
    """Move the last day of the keys that were replaced last. Keys older than those never gain time."""
    with Site.open(site_folder(ctx)) as site:
        current, *old = site.generations
        if not old:
            raise ToolError("This site still has its first keys; `tapgate keys replace` makes new ones.")
        last_day = _last_day(site, until)
        site.save_generations([current, replace(old[0], last_day=last_day), *keys.ending(old[1:], last_day)])
        _report_old_keys(site)
