"""The two pages that need no session: logging in, and making the first account."""

from collections.abc import Awaitable, Callable

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from tapgate_tools.actions import accounts
from tapgate_tools.actions.failures import EXPECTED
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.site.accounts import Account
from tapgate_tools.site.changes import PAGE, Actor
from tapgate_tools.site.names import tidy
from tapgate_tools.web import made_up_site
from tapgate_tools.web.rendering import render
from tapgate_tools.web.sessions import PAUSE_S
from tapgate_tools.web.state import state_of
from tapgate_tools.web.visit import cookie_name, is_secret, redirect, text_in

# The cause may quote site.toml, which is not for strangers.
CANNOT_OPEN = "The site cannot be opened; `tapgate status` on the hub says why."


def start_session(request: Request, account: Account, then: str = "/", *notices: str) -> Response:
    session, response = state_of(request).sessions.start(account), redirect(then)
    session.notices += notices
    is_secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request), session.key, httponly=True, samesite="lax", secure=is_secure)
    return response


def new_password(form: FormData) -> str:
    if text_in(form, "password") != text_in(form, "again"):
        raise ToolError("The two passwords differ; type them again.")
    return text_in(form, "password")


def try_password(request: Request, site: Site, name: str, password: str) -> Account | None:
    state = state_of(request)
    if not state.logins.take_try(name, request.client.host if request.client else ""):
        sentence = f"There have been too many wrong passwords; wait {PAUSE_S // 60} minutes."
        raise HTTPException(429, sentence, {"Retry-After": str(PAUSE_S)})
    with state.hashing:
        account = accounts.log_in(site, name, password)
    if account:
        state.logins.was_right(name)
    return account


def _log_in(request: Request, form: FormData) -> Response:
    name, problem = text_in(form, "name"), None
    try:
        with Site.read(state_of(request).folder) as site:
            if request.method == "POST":
                if account := try_password(request, site, name, text_in(form, "password")):
                    return start_session(request, account)
                problem = "The name or the password is wrong."
            demo_password = made_up_site.PASSWORD if state_of(request).demo else None
            has_accounts = bool(site.accounts.all())
            return render(
                "login", name=name, problem=problem, has_accounts=has_accounts, demo_password=demo_password
            )
    except EXPECTED:
        raise HTTPException(503, CANNOT_OPEN) from None


def _first_account(request: Request, form: FormData) -> Response:
    state, name, problem = state_of(request), text_in(form, "name"), None
    if not state.first_key or not is_secret(request.path_params["key"], state.first_key):
        raise HTTPException(404, "This link has been used, or is from an earlier start; log in instead.")
    if request.method == "POST":
        try:
            with Site.open(state.folder, actor=Actor(tidy(name), PAGE)) as site:
                account = accounts.add_first(site, name, new_password(form))
            state.first_key = None
            return start_session(request, account)
        except ToolError as error:
            problem = str(error)
    return render("first", name=name, problem=problem)


def _with_form(handler: Callable[[Request, FormData], Response]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        async with request.form(max_files=0) as form:
            return await run_in_threadpool(handler, request, form)

    return endpoint


routes = [
    Route("/login", _with_form(_log_in), methods=["GET", "POST"]),
    Route("/first/{key}", _with_form(_first_account), methods=["GET", "POST"]),
]
