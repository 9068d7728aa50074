"""Doors: how each one stands, what happens at them, and the orders to open and to lock down."""

from starlette.responses import Response

from tapgate_tools.actions import door_views, doors
from tapgate_tools.site import presence
from tapgate_tools.site.accounts import DESK, VIEWER
from tapgate_tools.site.events import Filter
from tapgate_tools.web import made_up_site
from tapgate_tools.web.screens.lists import shown_events
from tapgate_tools.web.visit import Screen, Visit, redirect

_EVENTS_SHOWN = 15

screen = Screen()


@screen.get("/", VIEWER)
def home(visit: Visit) -> Response:
    return redirect("/doors")


@screen.get("/doors", VIEWER)
def show_all(visit: Visit) -> Response:
    site = visit.site
    faults = {name: door_views.faults(site, name) for name in site.config.doors}
    events = shown_events(site, list(site.events.find(Filter(), _EVENTS_SHOWN)))
    return visit.page(
        "doors",
        doors=site.config.doors,
        online=presence.read(site.folder) or {},
        faults=faults,
        events=events,
        compared=visit.state.comparisons.of(site),
        demo_pin=made_up_site.PIN,
        wallet=visit.state.demo.wallet(site) if visit.state.demo else None,
    )


@screen.get("/doors/hours", VIEWER)
def show_hours(visit: Visit) -> Response:
    door = visit.site.door(visit.field("door"))
    return visit.page("hours", door=door, hours=door_views.hours(visit.site, door))


@screen.post("/doors/open", DESK, back="/doors", locks=False)
def open_door(visit: Visit) -> Response:
    return visit.done(doors.open_door(visit.site, visit.field("door")), "/doors")


@screen.post("/doors/lockdown", DESK, back="/doors", locks=False)
def lockdown(visit: Visit) -> Response:
    return visit.done(doors.lockdown(visit.site, visit.field("turn") != "off"), "/doors")
