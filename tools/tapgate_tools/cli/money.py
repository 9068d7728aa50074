"""Adding money to a card, and forgiving anti-passback."""

from typing import Annotated

import typer

from tapgate_tools.actions import money
from tapgate_tools.cli.options import ReaderOption, site_folder
from tapgate_tools.cli.output import say
from tapgate_tools.cli.site_options import report_doors_behind, show_report
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site

announce_holder = money.announce_holder  # released in this module

_ArrivedOption = Annotated[
    bool | None,
    typer.Option(
        "--arrived/--not-arrived",
        help="Decide an earlier credit that broke off, when neither the card nor the logs can tell.",
    ),
]


def credit(
    ctx: typer.Context,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", help="A whole number of the smallest coin.")],
    reader: ReaderOption = None,
    arrived: _ArrivedOption = None,
) -> None:
    """Add money to a card. If it breaks off, run it again: the card is credited once."""
    coins = money.parse_amount(amount)
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        money.credit(site, desk, desk.wait_for_card(), coins, say, arrived)


def transfer(
    ctx: typer.Context,
    reader: ReaderOption = None,
    unsynced: Annotated[
        bool, typer.Option("--unsynced", help="Go on though a turnstile still takes the lost card.")
    ] = False,
    arrived: _ArrivedOption = None,
) -> None:
    """Move what is left on a person's lost cards to their card on the reader. The money moves once."""
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        money.transfer(site, desk, desk.wait_for_card(), say, unsynced, arrived)


def forgive(ctx: typer.Context, reader: ReaderOption = None) -> None:
    """Lift anti-passback for the card on the reader. It holds at every turnstile, with no sync."""
    with Site.open(site_folder(ctx)) as site, open_reader(reader) as desk:
        show_report(money.forgive(site, desk, desk.wait_for_card()))


def forgive_all(ctx: typer.Context) -> None:
    """Let everyone in again whom anti-passback takes to be inside, as after an evacuation."""
    with Site.open(site_folder(ctx)) as site:
        show_report(money.forgive_all(site))
        report_doors_behind(site)
