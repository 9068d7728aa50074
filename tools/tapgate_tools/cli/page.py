"""The page's part of `tapgate serve`, and `tapgate demo --web`."""

import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from tapgate_tools.actions.accounts import NEEDS_EXTRA
from tapgate_tools.cli.output import say, warn
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site

ListenOption = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", help="Where the page is. Default: 127.0.0.1:8102, or a free port there."
    ),
]
CertificateOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Serve the page by HTTPS, with this PEM certificate.")
]
KeyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The certificate's key, unless it is in there.")
]
HostNamesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--host-name", metavar="NAME", help="Another name that browsers reach the page by. Repeat it."
    ),
]
DeskReaderOption = Annotated[
    str | None,
    typer.Option("--reader", metavar="READER", help="The reader of the page's Desk, as `enrol` takes it."),
]

_EXTRA_MODULES = ("argon2", "fastapi", "jinja2", "python_multipart", "uvicorn")


def _has_extra() -> bool:
    return all(map(find_spec, _EXTRA_MODULES))


@contextmanager
def page(
    folder: Path,
    listen: str | None,
    certificate: Path | None,
    key: Path | None,
    host_names: Sequence[str],
    reader: str | None,
) -> Iterator[None]:
    """Without the extra the hub runs alone, unless an option asks for the page."""
    if not _has_extra():
        if listen or certificate or key or host_names or reader:
            raise ToolError(f"The page needs the serve extra; {NEEDS_EXTRA}.")
        warn(f"The hub runs without its page, which needs the serve extra; {NEEDS_EXTRA}.")
        yield
        return
    from tapgate_tools.web.server import Address, serving
    from tapgate_tools.web.state import State

    state = State(folder, partial(open_reader, reader) if reader else None)
    with serving(state, Address(listen, certificate, key, host_names), say, warn):
        yield


def web_demo(listen: str | None) -> None:
    if not _has_extra():
        raise ToolError(f"The page needs the serve extra; {NEEDS_EXTRA}.")
    from tzlocal import get_localzone_name

    from tapgate_tools.web import made_up_site
    from tapgate_tools.web.playground import Playground
    from tapgate_tools.web.server import Address, serving
    from tapgate_tools.web.state import State

    with ExitStack() as parts, suppress(KeyboardInterrupt):
        parts.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="tapgate-demo-")))
        Site.create(folder, timezone=get_localzone_name() or "UTC")
        with Site.open(folder) as site:
            demo = Playground(made_up_site.fill(site))
        parts.enter_context(demo.running(folder, warn))
        url = parts.enter_context(serving(State(folder, demo.open_reader, demo), Address(listen), say, warn))
        say("The site, its three doors and its cards are made up, and nothing is kept. Ctrl-C stops it.")
        if sys.stdout.isatty():
            typer.launch(url)
        while True:
            time.sleep(3600)
