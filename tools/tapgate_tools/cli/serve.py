"""`tapgate serve`: the hub and its parts."""

import signal
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.actions import rehearsal
from tapgate_tools.board.connection import Console
from tapgate_tools.cli import page
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import say, warn
from tapgate_tools.cli.serve_broker import AuthorityOption, BrokerOption, TlsOption, broker_part
from tapgate_tools.hub.cable import carrying
from tapgate_tools.hub.hub import opened
from tapgate_tools.site import Site

CablesOption = Annotated[
    list[str] | None,
    typer.Option("--cable", metavar="PORT", help="The port of a door that stays plugged in. Repeat it."),
]
MoreCablesArgument = Annotated[list[str] | None, typer.Argument(hidden=True)]  # as in --cable A B


def serve(
    ctx: typer.Context,
    broker: BrokerOption = None,
    tls: TlsOption = False,
    authority: AuthorityOption = None,
    cables: CablesOption = None,
    more_cables: MoreCablesArgument = None,
    listen: page.ListenOption = None,
    certificate: page.CertificateOption = None,
    key: page.KeyOption = None,
    host_names: page.HostNamesOption = None,
    reader: page.DeskReaderOption = None,
) -> None:
    """Keep connected doors up to date, collect their events, and serve the page, until Ctrl-C."""
    if more_cables and not cables:
        raise typer.BadParameter("name a door's port with --cable")
    folder = site_folder(ctx)
    with opened(folder, say, warn) as hub, ExitStack() as parts:
        parts.enter_context(broker_part(hub, broker, tls, authority))
        for port in dict.fromkeys([*(cables or ()), *(more_cables or ())]):
            parts.enter_context(carrying(hub, port, partial(_plug_in, folder, port)))
        for stop in signal.SIGINT, signal.SIGTERM:
            parts.callback(signal.signal, stop, signal.signal(stop, lambda *_: hub.stopping.set()))
        parts.enter_context(page.page(folder, listen, certificate, key, host_names or (), reader))
        say("The hub is running; Ctrl-C stops it.")
        hub.run()


def _plug_in(folder: Path, port: str) -> object:
    if not rehearsal.is_simulated_port(port):
        return Console(port)
    with Site.read(folder) as site:
        return rehearsal.power_up(site, rehearsal.door_for(site, port), in_real_time=True)
