"""One's own password, logging out, and for an admin the other accounts."""

from starlette.responses import Response

from tapgate_tools.actions import accounts
from tapgate_tools.actions.report import Report
from tapgate_tools.errors import ToolError
from tapgate_tools.site.accounts import ADMIN, ROLES, VIEWER
from tapgate_tools.web.screens.login import new_password, start_session, try_password
from tapgate_tools.web.visit import Screen, Visit, cookie_name, redirect

screen = Screen()


@screen.get("/accounts", VIEWER)
def show(visit: Visit) -> Response:
    store = visit.site.accounts
    listed = store.all() if visit.session.account.may(ADMIN) else []
    return visit.page("accounts", accounts=[(each, store.token_count(each)) for each in listed], roles=ROLES)


@screen.post("/accounts", ADMIN, back="/accounts")
def add(visit: Visit) -> Response:
    account = accounts.add(visit.site, visit.field("name"), visit.field("role"), new_password(visit.form))
    return visit.done(Report([f"Made the {account.role} account {account.name}."]), "/accounts")


@screen.post("/accounts/remove", ADMIN, back="/accounts")
def remove(visit: Visit) -> Response:
    account = accounts.remove(visit.site, visit.field("account"), by=visit.session.account)
    return visit.done(Report([f"Removed {account.name}, with its sessions and tokens."]), "/accounts")


@screen.post("/accounts/password", VIEWER, back="/accounts")
def change_password(visit: Visit) -> Response:
    name = visit.session.account.name
    if not try_password(visit.request, visit.site, name, visit.field("old_password")):
        raise ToolError("The present password is wrong, so nothing was changed.")
    account = accounts.set_password(visit.site, name, new_password(visit.form))
    return start_session(visit.request, account, "/accounts", "Your password is changed.")


@screen.post("/logout", VIEWER, back="/", locks=False)
def log_out(visit: Visit) -> Response:
    visit.state.sessions.end(visit.session)
    response = redirect("/login")
    response.delete_cookie(cookie_name(visit.request))
    return response
