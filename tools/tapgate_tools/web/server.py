"""Serving the page from a thread of its own, beside the hub."""

import errno
import ipaddress
import os
import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

import uvicorn

from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.web.app import build
from tapgate_tools.web.sessions import new_key
from tapgate_tools.web.state import State

DEFAULT_PORT = 8102
_LOOPBACK = "127.0.0.1"
_GRACE_S = 3


@dataclass(frozen=True)
class Address:
    listen: str | None = None
    certificate: Path | None = None
    key: Path | None = None
    host_names: Sequence[str] = ()


@contextmanager
def serving(
    state: State, address: Address, say: Callable[[str], None], warn: Callable[[str], None]
) -> Iterator[str]:
    """Yields the page's URL."""
    _check_certificate(address)
    host, listener = _listen(address.listen)
    with listener:
        bound = ipaddress.ip_address(listener.getsockname()[0])
        names = [host, *address.host_names]
        if not bound.is_loopback:
            names += socket.gethostname(), f"{socket.gethostname()}.local"
        if bound.is_unspecified:
            host = next(iter(address.host_names), socket.gethostname())
        scheme = "https" if address.certificate else "http"
        url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        with Site.read(state.folder) as site:
            state.first_key = None if site.accounts.all() else new_key()
        config = uvicorn.Config(
            build(state, names),
            ssl_certfile=address.certificate,
            ssl_keyfile=address.key,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,  # addresses hold names, and the first account's link
            server_header=False,
            timeout_graceful_shutdown=_GRACE_S,
        )
        server = uvicorn.Server(config)
        thread = Thread(target=server.run, args=([listener],), name="page", daemon=True)
        thread.start()
        try:
            say(f"The page is at {url}/")
            if state.first_key:
                say(f"This link makes the first account, once: {url}/first/{state.first_key}")
            if not bound.is_loopback and not address.certificate:
                warn(
                    "Warning: the page is on the network without a certificate, so passwords and tokens"
                    " travel unencrypted; give --certificate and --key."
                )
            yield url
        finally:
            server.should_exit = True
            thread.join(2 * _GRACE_S)
            state.sessions.end_all()


def _listen(text: str | None) -> tuple[str, socket.socket]:
    """Unless told where, a second hub on one machine takes any free port."""
    host, port = (_LOOPBACK, DEFAULT_PORT) if text is None else _host_and_port(text)
    try:
        try:
            return host, _listener(host, port)
        except OSError as error:
            if text is None and error.errno == errno.EADDRINUSE:
                return host, _listener(host, 0)
            raise
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        raise ToolError(
            f"The page cannot listen on {host}:{port} ({cause}); give another --listen."
        ) from None


def _listener(host: str, port: int) -> socket.socket:
    listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits for an ACK
    return listener


def _host_and_port(text: str) -> tuple[str, int]:
    try:
        parts = urlsplit("//" + (f":{text}" if text.isdigit() else text.strip()))
        if parts.port is not None and not parts.path:
            return parts.hostname or _LOOPBACK, parts.port
    except ValueError:
        pass
    raise ToolError(f"--listen does not take '{text}'; write HOST:PORT, as in {_LOOPBACK}:{DEFAULT_PORT}.")


def _check_certificate(address: Address) -> None:
    if address.certificate is None:
        if address.key:
            raise ToolError("--key goes with --certificate; give both.")
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(address.certificate, address.key, password="")
    except ssl.SSLError:
        raise ToolError(
            f"{address.certificate} and its key cannot be used; give --certificate and --key as PEM files"
            " that belong together, with no passphrase."
        ) from None
    except OSError as error:
        files = " or ".join(str(path) for path in (address.certificate, address.key) if path)
        raise ToolError(f"Cannot read {files} ({error.strerror}); put that right and try again.") from None
