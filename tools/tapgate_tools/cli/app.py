"""Builds the command line from the table of commands, and turns each failure into one sentence."""

import os
import re
import sys
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from tapgate_tools import known_ports
from tapgate_tools.actions.failures import EXPECTED, sentence_for
from tapgate_tools.cli import ALIASES, COMMANDS, overview
from tapgate_tools.cli.output import warn

# typer passes on the wording of the library that checks its values.
_PLAINER = {
    ": Value error, ": ": ",
    ": Input should be a valid integer.*": ": give a whole number",
    ": Input should be greater than or equal to": ": give at least",
    ": Input should be less than or equal to": ": give at most",
}


class _LazyGroup(TyperGroup):
    """Lists its commands from the table, and imports the one that is chosen."""

    def __init__(self, *, prefix: str = "", **attrs: Any) -> None:
        super().__init__(**attrs)
        self.prefix = prefix
        for full_name, (_, summary) in COMMANDS.items():
            parent, _, name = full_name.rpartition(" ")
            if parent == prefix:
                self.add_command(TyperCommand(name, short_help=summary))

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, _, rest = super().resolve_command(ctx, [ALIASES.get(args[0], args[0]), *args[1:]])
        return name, name and _load(f"{self.prefix} {name}".strip()), rest

    def get_help(self, ctx: Any) -> str:
        return super().get_help(ctx) if self.prefix else overview()


def _load(name: str) -> Any:
    target, summary = COMMANDS[name]
    if target is None:
        return _LazyGroup(prefix=name, name=name, help=summary, rich_markup_mode=None, no_args_is_help=True)
    module, _, attribute = target.partition(":")
    command = getattr(import_module(f"{__package__}.{module}"), attribute)
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    if isinstance(command, typer.Typer):
        holder.add_typer(command, name=name, no_args_is_help=True)
    else:
        holder.command(name)(command)
    return typer.main.get_group(holder).commands[name]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("tapgate", version("tapgate"))
        raise typer.Exit


_root = typer.Typer(
    cls=_LazyGroup,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
)


@_root.callback()
def _options(
    ctx: typer.Context,
    site: Annotated[Path, typer.Option(envvar="TAPGATE_SITE")] = Path(),
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    ctx.obj = Path(os.path.expanduser(site))  # Path's own raises for a user who does not exist


def _usage_sentence(error: Any) -> str:
    if getattr(error, "option_name", None) == "--site":
        return "--site goes before the command, as in `tapgate --site DIR log`."
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "tapgate"
    message = error.format_message().rstrip(".")
    for jargon, words in _PLAINER.items():
        message = re.sub(jargon, words, message)
    return f"{message} (see `{command} --help`)."


def _confirm_port(device: str) -> bool:
    question = f"{device} could also be a door's ESP32, which a search would stop. Is it the desk's reader?"
    return typer.confirm(question, err=True)


def run(args: list[str]) -> int:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that this terminal cannot show
    known_ports.confirm = _confirm_port if sys.stdin and sys.stdin.isatty() else None
    try:
        for arg in args:
            arg.encode()
        status = typer.main.get_command(_root).main(args, prog_name="tapgate", standalone_mode=False)
    except UnicodeEncodeError:
        warn("An argument is not valid text; set the terminal to UTF-8 and type it again.")
        return 2
    except typer.Abort:
        warn("Stopped.")
        return 1
    except typer.TyperException as error:
        if type(error).__name__ == "NoArgsIsHelpError":  # typer does not export the class
            print(error, file=sys.stderr)
        else:
            warn(_usage_sentence(error))
        return 2
    except EXPECTED as error:
        warn(sentence_for(error))
        return 1
    return status if isinstance(status, int) else 0
