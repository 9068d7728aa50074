"""Bringing a door up to date over a cable."""

from collections.abc import Callable

from tapgate_tools.actions.report import Report
from tapgate_tools.board.connection import Console
from tapgate_tools.board.install import Progress, no_progress
from tapgate_tools.board.visit import Visit
from tapgate_tools.site import Site, door_data
from tapgate_tools.site.fare_warning import fare_warning
from tapgate_tools.text import count


def sync(
    site: Site,
    door: str,
    connect: Callable[[], Console],
    max_cards: int | None = None,
    with_firmware: bool = False,
    progress: Progress = no_progress,
) -> Report:
    """`connect` is called only once the site is known to be in order."""
    data = door_data.build(site, door, max_cards)
    outcome = Visit(site, data, progress).run(connect(), with_firmware)
    warnings = outcome.warnings
    if forgeable := fare_warning(site.door(door)):
        warnings.append(forgeable)
    if data.left_out:
        warnings.append(
            f"{count(data.left_out, 'listed card')} did not fit in --max-cards, and will be refused."
        )
    sent = "updated" if outcome.changed else "nothing to change"
    line = f"{data.settings['name']} is running: {sent}, clock set, {count(outcome.events, 'new event')}."
    return Report([line], warnings)
