"""`tapgate keys`: new keys, and the last day of the old ones."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from tapgate_tools import shell
from tapgate_tools.actions.rights import date_option
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import say
from tapgate_tools.cli.site_options import report_doors_behind
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, keys, links, names, times

_UntilOption = Annotated[
    str,
    typer.Option("--until", metavar="DATE", help="The last day on which doors take the old cards, or now."),
]
_StolenOption = Annotated[
    list[str] | None,
    typer.Option("--stolen", metavar="DOOR", help="A door whose board must not get the new keys. Repeat it."),
]


def _last_day(site: Site, until: str) -> int:
    return site.today() - 1 if names.fold(until) == "now" else times.day_number(date_option("--until", until))


def _report_old_keys(site: Site) -> None:
    if old := site.accepted_generations()[1:]:
        last = times.date_of(old[0].last_day)
        say(f"Doors accept the old cards, and whatever is forged with the old keys, until the end of {last}.")
    else:
        say("Each door refuses the old cards once it has been told.")
    report_doors_behind(site)


def _ask_for_stolen(site: Site) -> list[str]:
    """A hub or a courier would give the new keys to a stolen board as gladly as to any other."""
    if not (sys.stdin.isatty() and any(links.current(site, door) for door in site.config.doors)):
        return []
    answer = typer.prompt("Which door's board was stolen? (Enter for none)", default="", show_default=False)
    return [answer] if answer.strip() else []


def replace_keys(ctx: typer.Context, until: _UntilOption, stolen: _StolenOption = None) -> None:
    """Make new keys, as after a board was stolen. Then sync every door and enrol every card again."""
    with Site.open(site_folder(ctx)) as site:
        old = keys.ending(site.generations, _last_day(site, until))
        doors = [site.door(name).name for name in stolen or _ask_for_stolen(site)]
        for door in doors:
            links.cut(site, door)
            say(f"The board of {door} is told nothing more; run {shell.command('flash', door)} on a new one.")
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
