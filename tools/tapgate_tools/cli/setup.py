"""Making a site and its doors."""

from pathlib import Path
from typing import Annotated

import typer

from tapgate.record import MAX_AMOUNT
from tapgate_tools.board_models import model_names
from tapgate_tools.cli.options import site_folder
from tapgate_tools.cli.output import say, warn
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, config, names
from tapgate_tools.site.door_config import DOOR, KINDS, TURNSTILE
from tapgate_tools.site.fare_warning import fare_warning
from tapgate_tools.site.table import choose

BoardOption = Annotated[
    str,
    typer.Option("--board", metavar="BOARD", help=", ".join(model_names()) + ".", autocompletion=model_names),
]


def _local_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return get_localzone_name() or "UTC"
    except (KeyError, ValueError, OSError):
        raise ToolError("This PC's time zone is not clear; give one, as in --timezone Europe/Oslo.") from None


def init(
    ctx: typer.Context,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Default: the --site folder.")] = None,
    board: BoardOption = "pico",
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="A name like Europe/Oslo. Default: this PC's.")
    ] = None,
) -> None:
    """Make a site with fresh keys and one door, main, that is open to every enrolled card at all hours."""
    folder = folder or site_folder(ctx)
    timezone = timezone or _local_zone()
    Site.create(folder, board, timezone, carry_blocks=True)
    say(f"Made a site in {folder}, in the time zone {timezone}, with one door: main ({board}).")
    say("Its rules are in site.toml. In that folder, run `tapgate enrol NAME` and then `tapgate flash main`.")


def add_door(
    ctx: typer.Context,
    name: str,
    board: BoardOption = "pico",
    kind: Annotated[str, typer.Option(metavar="door|turnstile", autocompletion=lambda: list(KINDS))] = DOOR,
    fare: Annotated[
        int | None, typer.Option(min=0, max=MAX_AMOUNT, help="What a turnstile takes, in the smallest coin.")
    ] = None,
) -> None:
    """Add a door or a turnstile to site.toml. It is open to every enrolled card until you say otherwise."""
    name = names.checked(name, "door")
    try:
        board, kind = choose(board, model_names(), "board"), choose(kind, KINDS, "kind")
        config.check_door_name(name)
    except ValueError as error:
        raise ToolError(f"The door was not added: {error}") from None
    if fare is not None and kind != TURNSTILE:
        raise ToolError("Only a turnstile takes a fare; add --kind turnstile.")
    settings = {"board": board, "kind": kind} | ({} if fare is None else {"fare": fare})
    with Site.open(site_folder(ctx)) as site, site.transaction():
        if names.fold(name) in map(names.fold, site.config.doors):
            raise ToolError(f"There is already a door called '{name}'; choose another name.")
        site.doors.number(name)
        site.rewrite_config(config.with_door(site.config_text(), name, settings))
    say(f"Added the {kind} {name} ({board}) to site.toml, open to every enrolled card.")
    if warning := fare_warning(site.door(name)):
        warn(warning)
