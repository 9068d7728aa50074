"""One request to a screen: who asks, whether they may, and how a form's result gets back to them."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from tapgate_tools.actions.failures import EXPECTED, sentence_for
from tapgate_tools.actions.report import Report
from tapgate_tools.site import Site
from tapgate_tools.site.accounts import Account
from tapgate_tools.site.changes import PAGE, Actor
from tapgate_tools.web.rendering import render
from tapgate_tools.web.sessions import Session
from tapgate_tools.web.state import State, state_of

_SECRET_FIELDS = ("password", "old_password", "again", "pin", "form_key")


@dataclass
class Visit:
    request: Request
    session: Session
    site: Site  # read-only for a GET
    form: FormData

    @property
    def state(self) -> State:
        return state_of(self.request)

    def field(self, name: str) -> str:
        """From the form of a POST, or the query of a GET. Empty if it is not there."""
        return text_in(self.form, name) if self.form else self.request.query_params.get(name, "")

    def page(self, template: str, **values: object) -> Response:
        session = self.session
        shown = {
            "notices": session.notices,
            "warnings": session.warnings,
            "problem": session.problem,
            "typed": session.typed,
        }
        if not _is_background(self.request):
            session.notices, session.warnings, session.problem, session.typed = [], [], None, {}
        frame = {"me": session.account, "form_key": session.form_key, "path": self.request.url.path}
        return render(template, 200, **frame | shown | {"is_lockdown": self.site.lockdown} | values)

    def done(self, report: Report, then: str) -> Response:
        self.session.notices += report.lines
        self.session.warnings += report.warnings
        return redirect(then)

    def again(self, path: str) -> Response:
        """Back to the form, with what was typed still in it."""
        return _again(self.request, self.session, self.form, path)


Handler = Callable[[Visit], Response]


def text_in(form: FormData, name: str) -> str:
    value = form.get(name)
    return value if isinstance(value, str) else ""


def is_secret(typed: str, secret: str) -> bool:
    return secrets.compare_digest(typed.encode(errors="replace"), secret.encode())


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303)


def cookie_name(request: Request) -> str:
    """A browser sends a host's cookies to all of its ports, and each may have its own site."""
    return f"tapgate-{(request.scope.get('server') or ('', 0))[1]}"


def check_role(account: Account, role: str) -> None:
    if not account.may(role):
        raise HTTPException(403, f"That needs the {role} role, and this account has {account.role}.")


def _is_background(request: Request) -> bool:
    return "x-background" in request.headers


def _session_of(request: Request) -> Session | None:
    """The store is asked every time, so that removing an account from anywhere holds at once."""
    state = state_of(request)
    session = state.sessions.find(request.cookies.get(cookie_name(request), ""), not _is_background(request))
    if session:
        with Site.read(state.folder) as site:
            if site.accounts.find(session.account.name) == session.account:
                return session
        state.sessions.end(session)
    return None


@dataclass(frozen=True)
class _Endpoint:
    handler: Handler
    role: str
    back: str | None = None  # None for a GET
    locks: bool = False

    async def answer(self, request: Request) -> Response:
        session = await run_in_threadpool(_session_of, request)
        if session is None:
            return redirect("/login")
        check_role(session.account, self.role)
        if self.back is None:
            return await run_in_threadpool(self._call, request, session, FormData())
        async with request.form(max_files=1) as form:  # only now, so that no stranger's upload is read
            if not is_secret(text_in(form, "form_key"), session.form_key):
                raise HTTPException(
                    403, "That form is out of date, so nothing was done; load the page again."
                )
            try:
                return await run_in_threadpool(self._call, request, session, form)
            except EXPECTED as error:
                session.problem = sentence_for(error)
                return _again(request, session, form, self.back)

    def _call(self, request: Request, session: Session, form: FormData) -> Response:
        folder, actor = state_of(request).folder, Actor(session.account.name, PAGE)
        with Site.open(folder, lock=self.locks, actor=actor) if self.back else Site.read(folder) as site:
            return self.handler(Visit(request, session, site, form))


def _again(request: Request, session: Session, form: FormData, path: str) -> Response:
    session.typed = {
        name: ", ".join(value for value in form.getlist(name) if isinstance(value, str))
        for name in form
        if name not in _SECRET_FIELDS
    }
    holder = request.path_params.get("holder") or text_in(form, "holder")
    return redirect(path.format(holder=quote(holder, "")))


class Screen:
    """Routes for those who are logged in. Each names the least role that may use it."""

    def __init__(self) -> None:
        self.routes: list[Route] = []

    def get(self, path: str, role: str) -> Callable[[Handler], None]:
        return lambda handler: self.routes.append(Route(path, _Endpoint(handler, role).answer))

    def post(self, path: str, role: str, back: str, locks: bool = True) -> Callable[[Handler], None]:
        """`back` is the page with the form, where a failure is shown. Its {holder} is the request's."""
        return lambda handler: self.routes.append(
            Route(path, _Endpoint(handler, role, back, locks).answer, methods=["POST"])
        )
