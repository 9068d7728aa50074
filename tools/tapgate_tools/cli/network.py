"""`tapgate network`: the passwords of the Wi-Fi and the broker."""

from enum import StrEnum
from typing import Annotated

import typer

from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import say, warn
from tapgate_tools.cli.prompts import ask_secret
from tapgate_tools.site import Site, network

_SHORTEST_WPA2 = 8


class _Kind(StrEnum):
    WIFI = network.WIFI
    BROKER = network.BROKER
    HOME_ASSISTANT = network.HOME_ASSISTANT


def password(
    ctx: typer.Context,
    kind: Annotated[_Kind, typer.Argument(case_sensitive=False, help="Whose password it is.")],
    remove: Annotated[bool, typer.Option("--remove", help="Forget it, as for an open network.")] = False,
) -> None:
    """Keep a password with the site's keys. It is asked for, or read as one line of standard input.

    `wifi` is the doors' network's. `broker` is for a broker that someone else runs. `home-assistant`
    lets Home Assistant in to the Mosquitto that `tapgate serve` starts.
    """
    with Site.open(site_folder(ctx), lock=False):  # a mistake in the site comes before the prompt
        secret = None if remove else ask_secret("Password")
    with Site.open(site_folder(ctx)) as site:
        network.set_password(site, kind, secret)
        say(f"{'Removed' if remove else 'Kept'} the {kind} password.")
        if kind == network.WIFI and secret and len(secret) < _SHORTEST_WPA2:
            warn(f"A WPA2 password has at least {_SHORTEST_WPA2} characters; check this one.")
        if kind != network.HOME_ASSISTANT and site.config.network and site.config.network.online:
            say("A door that is already set up gets it by cable, with `tapgate sync`.")
