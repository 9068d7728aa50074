"""Stores what a door has reported, whatever carried it."""

from dataclasses import replace

from tapgate.journal_format import Event
from tapgate_tools.hub.channel import Report
from tapgate_tools.site import Site, events, times
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.doors import Sync
from tapgate_tools.site.versions import UNFINISHED, Version, mark_of


def take_receipt(site: Site, door: str, report: Report, wanted: DoorData) -> str | None:
    """Note what the door has. Returns a sentence if the site never sent that, as after a restore."""
    possible = site.versions.possible(door)
    found = None
    known = next((version for version in possible if version.mark == report.mark), None)
    if known is None and report.mark == mark_of(wanted.digest):
        known = wanted.version(report.number)
    if known is None:
        known = Version(report.number, report.mark, report.fit, UNFINISHED, None, None)
        found = (
            f"{door} has update {report.number}, which this site did not send (its last was"
            f" {site.versions.next_number(door) - 1}), as after a restore; the door gets all its data anew."
        )
    version = replace(known, number=report.number, changes=report.changes)
    is_last = all(each.number <= version.number for each in possible)
    if possible[:1] != [version] or (is_last and version.digest and site.doors.is_doubted(door)):
        site.versions.confirm(door, version)
        if version.settings and version.cards:
            site.doors.record(door, Sync(times.now(), version.digest, version.settings, version.cards))
        if not (is_last and version.digest):
            site.doors.doubt(door)
    return found


def is_stale(site: Site, door: str, report: Report) -> bool:
    """Whether the site has had this receipt or a later one. A courier's may be of any age."""
    return any(
        report.number < version.number or (report.number, report.mark) == (version.number, version.mark)
        for version in site.versions.possible(door)[:1]
    )


def make_way(site: Site, report: Report) -> int | None:
    """The board's number of the first event that is not the one stored under that number, if there is one.

    A door reports events before it has saved them, and after a power cut it uses their numbers again.
    The stored ones did happen, so they are set aside.
    """
    journal_id, start = report.journal_id, events.first_number(report.journal_id)
    for event in events.renumbered(report.events(), start):
        if site.events.conflicts(journal_id, event):
            site.events.set_aside(journal_id, event.number)
            return start + event.number
    return None


def take_events(site: Site, door: str, report: Report) -> list[Event]:
    """Returns those that were new."""
    make_way(site, report)
    journal_id = report.journal_id
    batch = events.renumbered(report.events(), events.first_number(journal_id))
    known = site.events.next_number(journal_id)
    new = [event for event in batch if event.number >= known or site.events.lacks(journal_id, event.number)]
    site.events.add(door, journal_id, new)
    return new


def next_event(site: Site, journal_id: str) -> int:
    """The board's number for the first event that the site does not have."""
    return events.first_number(journal_id) + site.events.next_number(journal_id)
