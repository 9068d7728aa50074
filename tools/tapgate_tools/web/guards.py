"""What every request passes before a route sees it, and the headers that every reply gets."""

from collections.abc import Callable, Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tapgate_tools.sheets.reading import MAX_FILE_BYTES

_FORM_BYTES = 64 * 1024
_LIMITS = {"/import": MAX_FILE_BYTES + _FORM_BYTES, "/api/import": MAX_FILE_BYTES}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guards:
    def __init__(
        self, app: ASGIApp, host_names: Collection[str], refuse: Callable[[Request, HTTPException], Response]
    ) -> None:
        self._app = app
        self._host_names = {name.lower() for name in (*_LOOPBACK, *host_names)}
        self._refuse = refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, limit = Headers(scope=scope), _LIMITS.get(scope["path"], _FORM_BYTES)
        try:
            self._check_host(headers, own_address=(scope.get("server") or [""])[0])
            if scope["method"] not in ("GET", "HEAD"):
                _check_origin(headers)
            _check_size(int(headers.get("content-length", 0)), limit)
        except HTTPException as refusal:
            return await self._refuse(Request(scope), refusal)(scope, receive, send_with_headers)
        await self._app(scope, _counted(receive, limit), send_with_headers)

    def _check_host(self, headers: Headers, own_address: str) -> None:
        """Another site can point its own name at this machine, and would then count as this page."""
        try:
            host = urlsplit("//" + headers.get("host", "")).hostname
        except ValueError:
            host = None
        if host not in self._host_names and host != own_address:
            raise HTTPException(
                400, "This page is not served under that name; add it with `serve --host-name`."
            )


def _check_origin(headers: Headers) -> None:
    """Browsers say where a form came from. Other programs say nothing, and carry nobody's cookie."""
    origin = headers.get("origin")
    is_foreign = origin is not None and origin.partition("://")[2].lower() != headers["host"].lower()
    if is_foreign or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise HTTPException(403, "That request came from another site, so nothing was done.")


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        most = f"{MAX_FILE_BYTES // 10**6} MB" if limit >= MAX_FILE_BYTES else f"{limit // 1024} KB"
        raise HTTPException(413, f"That is more than the limit of {most}; send less.")


def _counted(receive: Receive, limit: int) -> Receive:
    """For a body that does not give its length beforehand."""
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        _check_size(size, limit)
        return message

    return receive_within_limit
