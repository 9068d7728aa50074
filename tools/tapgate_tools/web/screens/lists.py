"""What several screens share: lists of events and changes, paging, and the person that an address names."""

import re
from datetime import datetime
from typing import NamedTuple

from starlette.exceptions import HTTPException

from tapgate_tools.actions.log import Row, event_cells, event_row
from tapgate_tools.site import Site, times
from tapgate_tools.site.changes import Change
from tapgate_tools.site.events import Logged
from tapgate_tools.site.people import Person
from tapgate_tools.web.visit import Visit

PAGE_SIZE = 50
_NUMBER = re.compile("[0-9]{1,9}")


class Pages(NamedTuple):
    previous: str | None
    next: str | None


def skipped(visit: Visit) -> int:
    return int(visit.field("skip")) if _NUMBER.fullmatch(visit.field("skip")) else 0


def pages(visit: Visit, has_more: bool) -> Pages:
    def link(skip: int) -> str:
        return "?" + visit.request.url.include_query_params(skip=max(skip, 0)).query

    skip = skipped(visit)
    return Pages(link(skip - PAGE_SIZE) if skip else None, link(skip + PAGE_SIZE) if has_more else None)


def person_at(site: Site, holder: str) -> Person:
    if _NUMBER.fullmatch(holder) and (person := site.people.by_holder(int(holder))):
        return person
    raise HTTPException(404, "There is no such person.")


def shown_events(site: Site, oldest_first: list[Logged]) -> list[tuple[int | None, Row]]:
    return [(event.holder, event_cells(event_row(event, site.config.zone))) for event in oldest_first[::-1]]


def shown_changes(site: Site, lines: list[Change]) -> list[tuple[datetime, Change]]:
    return [(times.moment_of(line.time, site.config.zone), line) for line in lines]
