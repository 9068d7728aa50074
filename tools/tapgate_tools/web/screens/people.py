"""People: searching, and one person's cards, rights and history."""

from starlette.responses import Response

from tapgate_tools.actions import editing, people
from tapgate_tools.actions.check import would_get_in
from tapgate_tools.actions.records import card_record
from tapgate_tools.actions.report import Report
from tapgate_tools.actions.rights import time_option
from tapgate_tools.errors import ToolError
from tapgate_tools.site import search, times
from tapgate_tools.site.accounts import ADMIN, DESK, VIEWER
from tapgate_tools.site.events import Filter
from tapgate_tools.site.people import Person
from tapgate_tools.web.screens.lists import PAGE_SIZE, pages, person_at, shown_changes, shown_events, skipped
from tapgate_tools.web.visit import Screen, Visit

_LAST_SHOWN = 10
_PERSON = "/people/{holder}"

screen = Screen()


def _person(visit: Visit) -> Person:
    return person_at(visit.site, visit.request.path_params["holder"])


def _present_person(visit: Visit) -> Person:
    person = _person(visit)
    editing.check_present(visit.site, person)
    return person


def _uid(visit: Visit) -> bytes:
    try:
        return bytes.fromhex(visit.field("uid"))
    except ValueError:
        raise ToolError("There is no such card.") from None


def _typed_fields(visit: Visit) -> dict[str, str]:
    fields = {key: visit.field(key) for key in editing.LABELS}
    fields["groups"] = ", ".join(map(str, visit.form.getlist("groups")))
    for key in "valid_from", "valid_until":
        if clock := visit.field(f"{key}_time"):
            if not fields[key]:
                raise ToolError(f"{editing.LABELS[key]} has a time but no date; give both, or clear both.")
            fields[key] += f" {clock}"
    return fields


def _seen_fields(visit: Visit) -> dict[str, str]:
    return {key: visit.field(f"was_{key}") for key in editing.LABELS if f"was_{key}" in visit.form}


def _done(visit: Visit, report: Report, then: str = _PERSON) -> Response:
    assert report.person
    return visit.done(report, then.format(holder=report.person.holder))


@screen.get("/people", VIEWER)
def find(visit: Visit) -> Response:
    site, skip = visit.site, skipped(visit)
    holders = search.holders(site.db, visit.field("q"))
    shown = filter(None, map(site.people.by_holder, holders[skip : skip + PAGE_SIZE]))
    return visit.page(
        "people",
        search=visit.field("q"),
        total=len(holders),
        people=[(person, editing.standing(site, person)) for person in shown],
        fields_of=editing.fields_of,
        pages=pages(visit, len(holders) > skip + PAGE_SIZE),
    )


@screen.get("/people/new", DESK)
def new_form(visit: Visit) -> Response:
    fields, groups = {"name": visit.field("name")}, editing.group_choices(visit.site)
    return visit.page("new_person", is_guest=False, fields=fields, groups=groups)


@screen.post("/people/new", DESK, back="/people/new")
def add(visit: Visit) -> Response:
    return _done(visit, editing.add(visit.site, _typed_fields(visit)))


@screen.get("/people/guest", DESK)
def guest_form(visit: Visit) -> Response:
    today = str(times.date_of(visit.site.today()))
    fields = {"name": "", "valid_from": today, "valid_until": today}
    return visit.page("new_person", is_guest=True, fields=fields, groups=editing.group_choices(visit.site))


@screen.post("/people/guest", DESK, back="/people/guest")
def add_guest(visit: Visit) -> Response:
    return _done(visit, editing.add_guest(visit.site, _typed_fields(visit)), "/desk?holder={holder}")


@screen.get(_PERSON, VIEWER)
def show(visit: Visit) -> Response:
    site, person, answer = visit.site, _person(visit), None
    if door := visit.field("door"):
        try:
            at = time_option("When", visit.field("at"), site.config.zone) if visit.field("at") else None
            answer = would_get_in(site, person, site.door(door), at)
        except ToolError as error:
            visit.session.problem = str(error)
    newest_by_uid = {card.uid: card for card in site.cards.of(person.holder)}
    newest_by_uid |= {card.uid: card for card in site.cards.held(person.holder)}
    return visit.page(
        "person",
        person=person,
        standing=editing.standing(site, person),
        fields=editing.fields_of(person),
        is_guest=False,
        groups=editing.group_choices(site),
        cards=list(map(card_record, newest_by_uid.values())),
        renewal=editing.a_year_on(site, person),
        doors=list(site.config.doors),
        asked=visit.request.query_params,
        answer=answer,
        events=shown_events(site, list(site.events.find(Filter([person.holder]), _LAST_SHOWN))),
        changes=shown_changes(site, site.changes.newest(_LAST_SHOWN, person.holder)),
    )


@screen.post(_PERSON, DESK, back=_PERSON)
def save(visit: Visit) -> Response:
    try:
        report = editing.edit(visit.site, _person(visit), _typed_fields(visit), _seen_fields(visit))
    except editing.Conflict as conflict:
        response = visit.again(_PERSON)
        visit.session.problem = str(conflict)
        visit.session.typed[f"was_{conflict.key}"] = conflict.stored  # they have seen it now
        return response
    return _done(visit, report)


@screen.post(f"{_PERSON}/renew", DESK, back=_PERSON)
def renew(visit: Visit) -> Response:
    typed = {"valid_until": visit.field("valid_until")}
    return _done(visit, editing.edit(visit.site, _person(visit), typed, _seen_fields(visit)))


@screen.post(f"{_PERSON}/lost", DESK, back=_PERSON)
def lost(visit: Visit) -> Response:
    return _done(visit, people.revoke_card(visit.site, _person(visit), _uid(visit)))


@screen.post(f"{_PERSON}/found", DESK, back=_PERSON)
def found(visit: Visit) -> Response:
    return _done(visit, people.restore_card(visit.site, _present_person(visit), _uid(visit)))


@screen.post(f"{_PERSON}/revoke", DESK, back=_PERSON)
def revoke(visit: Visit) -> Response:
    return _done(visit, people.revoke(visit.site, _present_person(visit)))


@screen.post(f"{_PERSON}/restore", DESK, back=_PERSON)
def restore(visit: Visit) -> Response:
    return _done(visit, people.restore(visit.site, _present_person(visit)))


@screen.post(f"{_PERSON}/erase", ADMIN, back=_PERSON)
def erase(visit: Visit) -> Response:
    if not visit.field("sure"):
        raise ToolError("Nothing was erased; tick the box first.")
    return visit.done(people.erase(visit.site, _person(visit)), "/people")
