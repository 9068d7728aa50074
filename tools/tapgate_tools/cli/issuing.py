"""Giving out cards at the desk, one at a time or to a queue."""

import select
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from tapgate_tools.actions.enrol import enrol
from tapgate_tools.cli.output import warn
from tapgate_tools.cli.site_options import show_report
from tapgate_tools.desk.reader import CARD_WAIT_S, POLL_GAP_S, Card, CardGone, DeskReader, NoCard
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person

_MISSES_FOR_NEW_TAP = 10


def issue(
    site: Site, desk: DeskReader, card: Card, person: Person, uid_only: bool, in_queue: bool = False
) -> None:
    show_report(enrol(site, desk, card, person, uid_only, in_queue))


def _enter_pressed() -> bool:
    if not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() and msvcrt.getwch() == "\r"
    return bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


def taps(desk: DeskReader) -> Iterator[Card | None]:
    """Each card once, however long it lies there, and None for each press of Enter.

    Without a terminal this ends when no new card comes.
    """
    last, misses = None, 0
    deadline = time.monotonic() + CARD_WAIT_S
    while sys.stdin.isatty() or time.monotonic() < deadline:
        if _enter_pressed():
            yield None
        card = desk.poll()
        misses = 0 if card else misses + 1
        if misses == _MISSES_FOR_NEW_TAP:
            last = None
        if card and card.uid != last:
            last = card.uid
            yield card
            deadline = time.monotonic() + CARD_WAIT_S
        time.sleep(POLL_GAP_S)


def issue_patiently(site: Site, desk: DeskReader, card: Card, person: Person, uid_only: bool) -> bool:
    """One bad card must not end a queue."""
    while True:
        try:
            issue(site, desk, card, person, uid_only, in_queue=True)
            return True
        except CardGone:
            warn("The card was taken away too early; put it back.")
            if not _comes_back(desk, card):
                return False
        except ToolError as error:
            warn(str(error))
            return False


def _comes_back(desk: DeskReader, card: Card) -> bool:
    with suppress(NoCard):
        return desk.wait_for_card().uid == card.uid
    return False
