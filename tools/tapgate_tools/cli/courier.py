"""`tapgate courier`: a card that takes updates to doors, and brings their events back."""

import typer

from tapgate_tools.actions import courier
from tapgate_tools.cli.options import ReaderOption, site_folder
from tapgate_tools.cli.site_options import show_report
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site


def write(ctx: typer.Context, reader: ReaderOption = None) -> None:
    """Load a blank or courier card with the updates that doors are waiting for, blocks first."""
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        show_report(courier.write(site, desk, desk.wait_for_card()))


def read(ctx: typer.Context, reader: ReaderOption = None) -> None:
    """Store the receipts and events that doors have left on a courier."""
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        show_report(courier.read(site, desk, desk.wait_for_card()))
