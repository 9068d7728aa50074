"""Puts the screens, the API and the guards together, and turns every failure into one sentence."""

from collections.abc import Collection
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.staticfiles import StaticFiles

from tapgate_tools.actions.editing import Conflict
from tapgate_tools.actions.failures import EXPECTED, sentence_for
from tapgate_tools.errors import ToolError
from tapgate_tools.site.folder import Busy
from tapgate_tools.web import api
from tapgate_tools.web.guards import Guards
from tapgate_tools.web.rendering import load_all, render
from tapgate_tools.web.screens import accounts, demo, desk, doors, importing, log, login, people
from tapgate_tools.web.state import State

_SCREENS = (doors, people, desk, importing, log, accounts)
_PLAINER = {
    "Not Found": "There is no such page.",
    "Method Not Allowed": "That address does not take this kind of request.",
}
_FAULT = "tapgate has a fault, and may not have finished that; the output of `tapgate serve` has the details."


def build(state: State, host_names: Collection[str] = ()) -> FastAPI:
    load_all()
    routes = [*login.routes, *(route for module in _SCREENS for route in module.screen.routes)]
    app = FastAPI(
        title="tapgate",
        version="1",
        description=api.__doc__,
        openapi_url="/api/openapi.json",
        docs_url=None,  # both load their scripts from the internet
        redoc_url=None,
    )
    app.state.tapgate = state
    app.router.routes += routes + (demo.screen.routes if state.demo else [])
    app.include_router(api.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(Guards, host_names=host_names, refuse=_failure)
    for kind in (HTTPException, RequestValidationError, *EXPECTED, Exception):
        app.add_exception_handler(kind, _failure)
    return app


def _failure(request: Request, error: Exception) -> Response:
    status, sentence = _explain(error)
    if request.scope["path"].startswith("/api/"):
        response: Response = JSONResponse({"detail": sentence}, status)
    else:
        response = render("failure", status, problem=sentence)
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, _PLAINER.get(error.detail, error.detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return 422, f"{'.'.join(map(str, first['loc']))!a}: {first['msg']}."
    if isinstance(error, EXPECTED):
        if isinstance(error, Conflict):
            return 409, str(error)
        is_callers = isinstance(error, ToolError) and not isinstance(error, Busy)
        return 400 if is_callers else 503, sentence_for(error)
    return 500, _FAULT
