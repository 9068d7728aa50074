"""Only in `tapgate demo --web`: the hand that carries the cards."""

from starlette.responses import Response

from tapgate_tools.site.accounts import VIEWER
from tapgate_tools.web.visit import Screen, Visit

screen = Screen()


@screen.post("/demo/tap", VIEWER, back="/doors", locks=False)
def tap(visit: Visit) -> Response:
    assert visit.state.demo
    with visit.state.at_reader:
        visit.state.demo.tap(visit.field("card"), visit.field("place"), visit.field("keys"))
    return visit.again("/doors")


@screen.post("/demo/lay", VIEWER, back="/desk?holder={holder}", locks=False)
def lay_on_desk(visit: Visit) -> Response:
    assert visit.state.demo
    with visit.state.at_reader:
        visit.state.demo.lay_on_desk(visit.field("card"))
    return visit.again("/desk?holder={holder}")
