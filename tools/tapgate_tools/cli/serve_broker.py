"""The options and the part of `tapgate serve` that go with a broker."""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.actions.doors import open_door
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.hub import Hub
from tapgate_tools.site import Site
from tapgate_tools.site.changes import Actor
from tapgate_tools.site.network_config import MQTT_PORT, parse_endpoint

BrokerOption = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="HOST:PORT",
        help="A broker that someone else runs. Default: for a site with a network, start Mosquitto.",
    ),
]
TlsOption = Annotated[bool, typer.Option("--broker-tls", help="Use TLS to that broker.")]
AuthorityOption = Annotated[
    Path | None,
    typer.Option("--broker-ca", metavar="FILE", help="Use TLS, and trust this certificate authority."),
]

_TLS_PORT = 8883
_PRESSER = Actor("Home Assistant", "broker")


def broker_part(
    hub: Hub, address: str | None, tls: bool, authority: Path | None
) -> AbstractContextManager[None]:
    tls = tls or authority is not None
    if tls and not address:
        raise ToolError("TLS is for a broker that someone else runs; name it with --broker.")
    if find_spec("paho") is None:
        if address or hub.site.config.network:
            raise ToolError(
                "A broker needs the hub's libraries; run `pip install '.[serve]'` in tapgate's folder."
            )
        return nullcontext()
    from tapgate_tools.broker.carrier import carrying
    from tapgate_tools.broker.connection import Route, tls_context

    other = None
    if address is not None:
        try:
            endpoint = parse_endpoint(address, _TLS_PORT if tls else MQTT_PORT)
        except ValueError as error:
            raise ToolError(f"--broker: {error}") from None
        other = Route(endpoint, None, tls_context(authority) if tls else None)
    return carrying(hub, other, _presser(hub))


def _presser(hub: Hub) -> Callable[[str], None]:
    """An order waits for its door, so it gets a thread. Presses that come meanwhile are dropped."""
    folder, under_way = hub.site.folder, defaultdict[str, threading.Lock](threading.Lock)

    def order(door: str) -> None:
        try:
            with Site.open(folder, lock=False, actor=_PRESSER) as site:
                open_door(site, door)
        except ToolError as error:
            hub.warn(f"Home Assistant could not open {door}: {error}")
        finally:
            under_way[door].release()

    def press(door: str) -> None:
        if under_way[door].acquire(blocking=False):
            threading.Thread(target=order, args=[door], daemon=True).start()

    return press
