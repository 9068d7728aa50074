"""For a membership system: add, change and revoke people, mirror a sheet, and read doors and events.

`tapgate account token NAME` makes a token, with that account's role.
"""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from tapgate_tools.actions import editing, import_steps, log, people
from tapgate_tools.actions.failures import EXPECTED
from tapgate_tools.actions.importing import Change, Imported
from tapgate_tools.actions.records import door_records, person_record
from tapgate_tools.actions.report import Report
from tapgate_tools.site import Site
from tapgate_tools.site.accounts import ADMIN, DESK, Account
from tapgate_tools.site.changes import API, Actor
from tapgate_tools.site.people import Person
from tapgate_tools.web import api_models as models
from tapgate_tools.web.screens.lists import person_at
from tapgate_tools.web.screens.login import CANNOT_OPEN
from tapgate_tools.web.state import state_of
from tapgate_tools.web.visit import check_role

Record = dict[str, object]

_MOST_EVENTS = 100_000
_SHEET: dict[str, Any] = {"schema": {"type": "string", "format": "binary"}}


def _account_of(request: Request) -> Account:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    try:
        with _reading(request) as site:
            account = site.accounts.by_token(token.strip()) if scheme.lower() == "bearer" else None
    except EXPECTED:
        raise HTTPException(503, CANNOT_OPEN) from None
    if account is None:
        sentence = "Send `Authorization: Bearer TOKEN`, with a token from `tapgate account token NAME`."
        raise HTTPException(401, sentence, {"WWW-Authenticate": "Bearer"})
    return account


class _WithToken(APIRoute):
    """Checks the token before the body is read, which a dependency would not."""

    def get_route_handler(self) -> Callable[[Request], Any]:
        handler: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def checked(request: Request) -> Response:
            request.state.account = await run_in_threadpool(_account_of, request)
            return await handler(request)

        return checked


def _needs(role: str) -> dict[str, Any]:
    async def check(request: Request) -> None:
        check_role(request.state.account, role)

    return {"dependencies": [Depends(check)], "openapi_extra": {"x-role": role}}


router = APIRouter(
    prefix="/api",
    route_class=_WithToken,
    dependencies=[Depends(HTTPBearer(auto_error=False))],  # for the description
    responses={"4XX": {"model": models.Problem}, 503: {"model": models.Problem}},
    generate_unique_id_function=lambda route: route.name,
)


def _reading(request: Request) -> AbstractContextManager[Site]:
    return Site.read(state_of(request).folder)


def _changing(request: Request) -> AbstractContextManager[Site]:
    return Site.open(state_of(request).folder, actor=Actor(request.state.account.name, API))


def _record(person: Person) -> Record:
    return person_record(person) | {"url": f"/api/people/{person.holder}"}


def _changed(report: Report) -> Record:
    assert report.person
    return _record(report.person) | {"notes": report.lines + report.warnings}


def _present(site: Site, holder: str) -> Person:
    person = person_at(site, holder)
    if editing.is_removed(site, person):
        raise HTTPException(404, "That person has been removed.")
    return person


@router.get("/people", response_model=list[models.Person])
def list_people(request: Request, id: str | None = None) -> list[Record]:
    """Everyone, or whoever has this id."""
    with _reading(request) as site:
        return list(map(_record, site.people.all() if id is None else filter(None, [site.people.by_id(id)])))


@router.post("/people", status_code=201, response_model=models.ChangedPerson, **_needs(DESK))
def add_person(request: Request, fields: models.NewPerson) -> Record:
    """They have no card yet."""
    with _changing(request) as site:
        return _changed(editing.add(site, fields.as_text()))


@router.get("/people/{holder}", response_model=models.Person)
def show_person(request: Request, holder: str) -> Record:
    with _reading(request) as site:
        return _record(_present(site, holder))


@router.patch("/people/{holder}", response_model=models.ChangedPerson, **_needs(DESK))
def change_person(request: Request, holder: str, change: models.PersonChange) -> Record:
    with _changing(request) as site:
        return _changed(editing.edit(site, _present(site, holder), change.as_text(), change.was.as_text()))


@router.post("/people/{holder}/revoke", response_model=models.ChangedPerson, **_needs(DESK))
def revoke_person(request: Request, holder: str) -> Record:
    """Block all of their cards."""
    with _changing(request) as site:
        return _changed(people.revoke(site, _present(site, holder)))


@router.post("/people/{holder}/restore", response_model=models.ChangedPerson, **_needs(DESK))
def restore_person(request: Request, holder: str) -> Record:
    """Undo a revocation."""
    with _changing(request) as site:
        return _changed(people.restore(site, _present(site, holder)))


@router.post(
    "/import",
    response_model=models.Imported,
    dependencies=_needs(ADMIN)["dependencies"],
    openapi_extra={"x-role": ADMIN, "requestBody": {"content": {"application/octet-stream": _SHEET}}},
)
async def import_sheet(
    request: Request,
    mirror: bool = False,
    dry_run: bool = False,
    force: bool = False,
    replace_cards: bool = False,
    column: Annotated[tuple[str, ...], Query(description="HEADING=FIELD")] = (),
    uid_format: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Record:
    """The body is the file itself. The parameters are the options of `tapgate people import`."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the file itself as the body, as `curl --data-binary @FILE` does.")
    choices = import_steps.Choices(uid_format, date_order, encoding, sheet, column, mirror, replace_cards)

    def run(file: Path) -> Imported:
        with _changing(request) as site:
            return import_steps.run(site, file, choices, dry_run, force)

    with TemporaryDirectory(prefix="tapgate-import-") as folder:
        with (file := Path(folder) / "The sheet").open("wb") as copy:
            async for chunk in request.stream():
                copy.write(chunk)
        report = await run_in_threadpool(run, file)
    return {
        "saved": report.saved,
        "gains": list(map(_access_change, report.gains)),
        "losses": list(map(_access_change, report.losses)),
        "needs_force": report.needs_force,
        "notes": report.lines + report.warnings,
    }


def _access_change(change: Change) -> Record:
    return {"name": change.person.name, "id": change.person.id, "why": change.why}


@router.get("/doors", response_model=list[models.Door])
def list_doors(request: Request) -> list[Record]:
    with _reading(request) as site:
        return door_records(site)


@router.get("/events", response_model=list[models.Event])
def list_events(
    request: Request,
    response: Response,
    person: Annotated[str | None, Query(description="A name or an id.")] = None,
    door: str | None = None,
    since: str | None = None,
    until: str | None = None,
    denied: bool = False,
    last: Annotated[int, Query(ge=1, le=_MOST_EVENTS)] = 1000,
    skip: Annotated[int, Query(ge=0, le=10**9, description="Leave out this many of the newest.")] = 0,
) -> list[Record]:
    """The newest `last`, oldest first. A `Link` header with rel="next" leads to any before them."""
    with _reading(request) as site:
        holders = None if person is None else site.people.holders_called(person)
        wanted = log.event_filter(site, holders, door, since, until, denied, ("since", "until"))
        rows = [log.event_row(event, site.config.zone) for event in site.events.find(wanted, last + 1, skip)]
    if len(rows) > last:
        older = request.url.include_query_params(skip=skip + last)
        response.headers["Link"] = f'<{older.path}?{older.query}>; rel="next"'
    return [dict(zip(log.EVENT_KEYS, row, strict=True)) for row in rows[-last:]]
