"""Log: the doors' events with a chart and a download, and the record of changes."""

from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from starlette.responses import Response, StreamingResponse

from tapgate_tools.actions import log
from tapgate_tools.errors import ToolError
from tapgate_tools.site.accounts import VIEWER
from tapgate_tools.site.events import Filter
from tapgate_tools.web.screens.lists import PAGE_SIZE, pages, person_at, shown_changes, shown_events, skipped
from tapgate_tools.web.visit import Screen, Visit

_CHUNK_SIZE = 1 << 16

screen = Screen()


def _wanted(visit: Visit) -> Filter:
    site, holders = visit.site, None
    if holder := visit.field("holder"):
        holders = [person_at(site, holder).holder]
    elif name := visit.field("person").strip():
        holders = site.people.holders_called(name)
    door, since, until = (visit.field(name) or None for name in ("door", "since", "until"))
    return log.event_filter(site, holders, door, since, until, bool(visit.field("denied")), ("From", "Until"))


@screen.get("/log", VIEWER)
def show(visit: Visit) -> Response:
    site, events, chart = visit.site, [], None
    try:
        wanted = _wanted(visit)
        events = list(site.events.find(wanted, PAGE_SIZE + 1, skipped(visit)))
        if newest := next((event for event in reversed(events) if event.timed), None):
            chart = log.week_by_hour(site, wanted, newest.time)
    except ToolError as error:
        visit.session.problem = str(error)
    return visit.page(
        "log",
        asked=visit.request.query_params,
        about=person_at(site, visit.field("holder")) if visit.field("holder") else None,
        doors=sorted({*site.config.doors, *site.doors.names().values()}),
        chart=chart,
        events=shown_events(site, events[-PAGE_SIZE:]),
        pages=pages(visit, len(events) > PAGE_SIZE),
        download=f"/log.csv?{visit.request.url.query}",
    )


@screen.get("/log.csv", VIEWER)
def download(visit: Visit) -> Response:
    zone = visit.site.config.zone
    rows = (log.event_row(event, zone) for event in visit.site.events.find(_wanted(visit)))
    # By way of a file, so that a slow browser holds neither the store nor much memory.
    file = TemporaryFile("w+", encoding="utf-8", newline="")  # noqa: SIM115
    file.write("\ufeff")  # or Excel takes it for the local code page
    file.writelines(log.csv_text(log.EVENT_KEYS, rows))
    headers = {"Content-Disposition": 'attachment; filename="tapgate-log.csv"'}
    return StreamingResponse(_chunks(file), media_type="text/csv", headers=headers)


def _chunks(file: IO[str]) -> Iterator[str]:
    with file:
        file.seek(0)
        yield from iter(partial(file.read, _CHUNK_SIZE), "")


@screen.get("/log/changes", VIEWER)
def show_changes(visit: Visit) -> Response:
    lines = visit.site.changes.newest(PAGE_SIZE + 1, skip=skipped(visit))
    shown = shown_changes(visit.site, lines[:PAGE_SIZE])
    return visit.page("changes", changes=shown, pages=pages(visit, len(lines) > PAGE_SIZE))
