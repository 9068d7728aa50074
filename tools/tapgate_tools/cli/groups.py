"""`tapgate group`."""

from typing import Annotated

import typer

from tapgate_tools.actions import groups
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table
from tapgate_tools.cli.site_options import complete_group, report_doors_behind, show_report
from tapgate_tools.site import Site


def list_groups(ctx: typer.Context, as_json: JsonOption = False) -> None:
    """List the groups, how many people are in each, and the doors that name it."""
    with Site.read(site_folder(ctx)) as site:
        found = groups.listing(site)
    if as_json:
        print_json(group._asdict() for group in found)
    else:
        print_table(("Group", "Members", "Doors"), ((g.name, g.members, ", ".join(g.doors)) for g in found))


def rename(
    ctx: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD", autocompletion=complete_group)],
    new: Annotated[str, typer.Argument(metavar="NEW")],
) -> None:
    """Rename a group, in site.toml too. No card or door needs anything."""
    with Site.open(site_folder(ctx)) as site:
        show_report(groups.rename(site, old, new))
        report_doors_behind(site)


def remove(
    ctx: typer.Context, name: Annotated[str, typer.Argument(metavar="NAME", autocompletion=complete_group)]
) -> None:
    """Take everyone out of a group, and end it. No door may still name it in site.toml."""
    with Site.open(site_folder(ctx)) as site:
        show_report(groups.remove(site, name))
        report_doors_behind(site)
