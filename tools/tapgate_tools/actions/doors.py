"""Orders to the doors. They go through the running hub, which finds them in the site's database."""

import time
from collections.abc import Callable

from tapgate_tools import shell
from tapgate_tools.actions.report import Report
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, orders, presence
from tapgate_tools.site.orders import Orders

_POLL_S = 0.05
_ANSWER_S = 10.0
_TOLD_S = 10.0


def open_door(site: Site, name: str) -> Report:
    """Releases the lock as a good card would. Open the site without its lock: this waits for the door."""
    door = site.door(name)
    if not door.settings.get("remote_open"):
        raise ToolError(f"{door.name} takes no order to open; add remote_open = true to it in site.toml.")
    if site.lockdown:
        raise ToolError("The site is in lockdown, so no door opens; `tapgate lockdown off` ends that.")
    online = presence.read(site.folder)
    if online is None:
        raise ToolError("No hub is running, so the order cannot reach the door; start `tapgate serve`.")
    state = _order(site, door.name) if door.name in online else orders.DROPPED
    if state == orders.OPENED:
        return Report([f"Opened {door.name}."])
    if state == orders.SENT:
        raise ToolError(f"{door.name} did not answer, and may have opened; see `tapgate log`.")
    if state == orders.REFUSED:
        raise ToolError(f"{door.name} refused, as it does during a passage or while it is behind; try again.")
    raise ToolError(f"{door.name} is away, so the order was dropped; see `tapgate status`.")


def _order(site: Site, door: str) -> str:
    book = Orders(site.db)
    with site.transaction():
        order = book.place(door)
        site.changes.note("ordered a door to open", door)
    try:
        _wait(lambda: book.state(order) not in (orders.WAITING, orders.SENT), orders.LIFE_S + _ANSWER_S)
        return book.state(order)
    finally:
        book.withdraw(order)


def lockdown(site: Site, on: bool) -> Report:
    """Waits a moment for the doors that are online, and names those that have not been told."""
    with site.transaction():
        if site.lockdown != on:
            site.set_lockdown(on)
            site.changes.note("started a lockdown" if on else "ended a lockdown")

    def untold() -> list[str]:
        return [door for door in site.config.doors if _may_differ(site, door, on)]

    online = presence.read(site.folder) or {}
    _wait(lambda: not online.keys() & untold(), _TOLD_S)
    effect = "on: doors refuse entry, and the exit and the fire input still work" if on else "off"
    return Report(
        [f"Lockdown is {effect}."],
        [
            f"{door} has not been told; wait for the hub, or run {shell.command('sync', door)}."
            for door in untold()
        ],
    )


def _may_differ(site: Site, door: str, on: bool) -> bool:
    possible = site.versions.possible(door)
    if len(possible) == 1 and possible[0].digest and site.doors.is_doubted(door):  # as after a restore
        return True
    known = [version.settings for version in possible]
    if not known:  # never flashed, or with firmware that knows no lockdown
        return on and site.doors.last_sync(door) is not None
    return any(settings is None or settings.get("lockdown", False) != on for settings in known)


def _wait(until: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not until() and time.monotonic() < deadline:
        time.sleep(_POLL_S)
