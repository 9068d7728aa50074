"""Shares a courier's bytes among the doors: blocks first, then the other changes, then room for events."""

import secrets
from dataclasses import dataclass

from tapgate import courier_format as form
from tapgate import messages
from tapgate.journal_format import RECORD_SIZE
from tapgate_tools.desk.courier import Load, overhead
from tapgate_tools.hub import list_changes, reports, updates
from tapgate_tools.hub.channel import EMPTY_REPORT_SIZE, MAX_BODY, REQUEST_OVERHEAD, Channel
from tapgate_tools.hub.list_changes import BLOCKS
from tapgate_tools.site import Site, door_data, links, status

_LEAST_ROOM = form.whole_blocks(form.LENGTH_SIZE + EMPTY_REPORT_SIZE)
_MOST_ROOM = form.whole_blocks(messages.MAX_MESSAGE)
_USEFUL_EVENTS = 4  # a door that is up to date joins the round only if every door then has room for these


class Stop:
    """One door of a courier's round, and what the card will have for it."""

    def __init__(self, site: Site, door: str, link: links.Link, is_behind: bool) -> None:
        self.door = door
        self.is_behind = is_behind
        self.is_aboard = False
        self.room = _LEAST_ROOM
        self._link = link
        self._wanted = door_data.as_last_sent(site, door)
        self._possible = site.versions.possible(door)
        self.needs_restart = self._possible[0].fit != self._wanted.fit
        self.needs_list = updates.needs_whole_list(self._possible[0], self._wanted)
        self.fill(0)

    def fill(self, size: int) -> None:
        """With as much as a message of this size holds."""
        room = max(self._head_size(), size) - REQUEST_OVERHEAD
        self.update = updates.compose(self._possible, self._wanted, min(MAX_BODY, room))

    def blocks_left(self) -> list[bytes]:
        return [key for key, urgency in self.update.cards_left.items() if urgency == BLOCKS]

    def size_for_blocks(self) -> int:
        entries = (list_changes.entries_for(key, self._wanted.cards) for key in self.blocks_left())
        return self._head_size() + sum(map(len, entries))

    def size(self) -> int:
        size = self._head_size() + len(self.update.entries + self.update.patch)
        return form.whole_blocks(size if self.is_behind else REQUEST_OVERHEAD)

    @property
    def is_whole(self) -> bool:
        return self.update.version.digest == self._wanted.digest

    @property
    def events(self) -> int:
        return (min(self.room - form.LENGTH_SIZE, messages.MAX_MESSAGE) - EMPTY_REPORT_SIZE) // RECORD_SIZE

    def issue(self, site: Site) -> Load:
        """From now on the door may have this update."""
        kind, body = messages.ASK, b""
        if self.is_behind and (self.is_whole or not self.update.is_empty):
            kind, body = messages.UPDATE, updates.issue(site, self.door, self.update)
        journal = site.doors.journal(self.door) or site.events.newest_journal(self.door)
        first_event = reports.next_event(site, journal) if journal else 0
        nonce = int.from_bytes(secrets.token_bytes(4))
        return Load(Channel(self._link).request(kind, nonce, first_event, body), self.room)

    def _head_size(self) -> int:
        bases = min(len(self._possible), updates.MAX_BASES)
        return REQUEST_OVERHEAD + messages.UPDATE_HEAD_SIZE + messages.MARK_SIZE * bases


@dataclass
class Round:
    stops: list[Stop]
    unreachable: list[str]  # doors with no firmware that takes a courier


def plan(site: Site, size: int, blocks: bytes) -> Round:
    stops, unreachable, behind = [], [], status.doors_behind(site)
    for door in site.config.doors:
        if (link := links.current(site, door)) and site.versions.possible(door):
            stops.append(Stop(site, door, link, door in behind))
        else:
            unreachable.append(door)
    stops.sort(key=lambda stop: (not stop.blocks_left(), not stop.is_behind))
    aboard: list[Stop] = []

    def spare(*more: Stop) -> int:
        every = (*aboard, *more)
        return size - overhead(len(every), blocks) - sum(stop.size() + stop.room for stop in every)

    for stop in (stop for stop in stops if stop.is_behind):
        if spare(stop) >= 0:
            stop.fill(min(stop.size_for_blocks(), stop.size() + spare(stop)))
            # A door that has no room for its blocks can still take a lockdown.
            if stop.needs_list or not (stop.update.is_empty and stop.blocks_left()):
                aboard.append(stop)
    for stop in aboard:
        stop.fill(stop.size() + spare())
    for stop in (stop for stop in stops if not stop.is_behind):
        if spare(stop) >= (len(aboard) + 1) * _USEFUL_EVENTS * RECORD_SIZE:
            aboard.append(stop)
    for done, stop in enumerate(aboard):
        share = spare() // (len(aboard) - done) // RECORD_SIZE * RECORD_SIZE
        stop.is_aboard, stop.room = True, min(_MOST_ROOM, stop.room + share)
    return Round(stops, unreachable)
