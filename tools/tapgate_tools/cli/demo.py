"""`tapgate demo`."""

import tempfile
from contextlib import ExitStack
from typing import Annotated

import typer

from tapgate_tools.board.unix_port import micropython_command
from tapgate_tools.cli import main, page
from tapgate_tools.cli.output import say
from tapgate_tools.demo import story
from tapgate_tools.demo.doors import CPythonDoor, DemoDoor, MicroPythonDoor, Stage
from tapgate_tools.site import Site


def demo(
    web: Annotated[bool, typer.Option("--web", help="Open the page instead, on a made-up site.")] = False,
    listen: page.ListenOption = None,
) -> None:
    """Make a site, enrol cards, flash a door and tap them, all on simulated hardware. Nothing is kept."""
    if web:
        return page.web_demo(listen)
    if listen:
        raise typer.BadParameter("--listen goes with --web")
    micropython = micropython_command()
    if micropython:
        say("The firmware runs on real MicroPython (the unix port, viper on); the hardware is simulated.")
    else:
        say("No MicroPython 1.25+ with viper was found, so the controller runs on CPython.")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tapgate-demo-"))
        story.step("tapgate init")
        Site.create(folder, carry_blocks=True)
        stage = Stage(stack.enter_context(Site.open(folder)), stack)

        def make_door(name: str) -> DemoDoor:
            return MicroPythonDoor(stage, name, micropython) if micropython else CPythonDoor(stage, name)

        story.tell(stage.site, make_door)
        story.step("tapgate log")
        raise typer.Exit(main(["--site", folder, "log", "--since", "2000-01-01"]))
