"""`tapgate card refresh`."""

import typer

from tapgate_tools.actions import carrying
from tapgate_tools.cli.options import ReaderOption, site_folder
from tapgate_tools.cli.site_options import show_report
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site


def refresh(ctx: typer.Context, reader: ReaderOption = None) -> None:
    """Give a member's card the newest blocks, which it then takes from door to door."""
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        show_report(carrying.refresh(site, desk, desk.wait_for_card()))
