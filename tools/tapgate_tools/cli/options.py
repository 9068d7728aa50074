"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
ReaderOption = Annotated[
    str | None,
    typer.Option(
        "--reader",
        metavar="READER",
        help="A serial port, a pyserial URL, pcsc[:NAME] or sim[:FILE]. Default: the only one connected.",
    ),
]
IdOption = Annotated[
    str | None,
    typer.Option("--id", metavar="ID", help="Their number in the member system. It tells namesakes apart."),
]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device such as /dev/ttyACM0 or COM3, id:SERIAL or a URL; for flash and sync also sim."
        " Default: the only board connected.",
    ),
]


def site_folder(ctx: typer.Context) -> Path:
    """The folder that `tapgate --site` names."""
    return Path(ctx.obj)
