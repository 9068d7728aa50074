"""What to say to one running door, and what to make of its answers. No I/O and no timers.

One request is under way at a time. If it or its report is lost, `ask` finds out where things stand.
"""

import secrets
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zlib import crc32

from tapgate import messages
from tapgate.journal_format import Event
from tapgate_tools import shell
from tapgate_tools.hub import reports, updates
from tapgate_tools.hub.channel import Channel, Report, packed_moment
from tapgate_tools.hub.list_changes import ADMITS, BLOCKS
from tapgate_tools.site import Site, links, times
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.links import Link
from tapgate_tools.site.versions import Version

_PIECE_SIZE = 1024
_MOST_UNSAVED = 48  # events that a door may have reported and then lost
_CLOCK_TOLERANCE_S = 5
_CLOCK_GAP_S = 60
_MAX_UNANSWERED = 16
_MAX_FAILURES = 3
_REST_S = 300  # after that many, so that a failing flash is not worn out

Request = tuple[int, bytes]  # the kind and the body


@dataclass
class Answer:
    """What came of a report. `kind` is that of the request that it answers."""

    kind: int
    report: Report
    events: list[Event]
    warnings: list[str] = field(default_factory=list)


class Conversation:
    def __init__(self, door: str, link: Link, now: Callable[[], float] = time.time) -> None:
        self.door = door
        self.report: Report | None = None
        self.wants_time = False
        self.trouble: str | None = None  # why the door cannot be brought up to date
        self._now = now
        self._channel = Channel(link)
        self._unanswered: dict[int, int] = {}  # the kind, by nonce
        self._next_event = messages.NO_EVENTS
        self._time_sent_at = self._failed_at = 0.0
        self._sending_list: bytes | None = None
        self._failures = 0
        self._failed_for = ""  # the digest of what the site then wanted

    @property
    def link(self) -> Link:
        return self._channel.link

    def ask(self) -> bytes:
        return self._request(messages.ASK)

    def order_to_check(self) -> bytes:
        return self._request(messages.CHECK)

    def order_to_open(self) -> bytes:
        """Only straight after a report, whose challenge is soon void."""
        assert self.report
        return self._request(messages.OPEN, self.report.challenge)

    def take(self, site: Site, message: bytes, wanted: DoorData) -> Answer | None:
        """None for anything but the answer to a request that was made since the last answer."""
        report = self._channel.report(message)
        if not report or report.nonce not in self._unanswered:
            return None
        answer = Answer(self._unanswered[report.nonce], report, [])
        self._unanswered.clear()
        previous, self.report = self.report, report
        links.record(site, self.door, self.link)
        if found := reports.take_receipt(site, self.door, report, wanted):
            answer.warnings.append(found)

        is_same_run = previous is not None and previous.run == report.run
        if is_same_run:
            self._take_events(site, answer)
        else:  # look again at those that the door may have lost
            known = min(reports.next_event(site, report.journal_id), report.end)
            self._next_event = max(0, known - _MOST_UNSAVED)
            self._time_sent_at = self._failures = 0
        self._check_clock(answer)
        if previous and report.number != previous.number:
            self._failures = 0
        elif previous and answer.kind in (messages.UPDATE, messages.PIECE):
            is_stuck = (report.staged, report.staged_size) == (previous.staged, previous.staged_size)
            self._failures += is_stuck or report.result in (messages.REFUSED, messages.FAILED)
            self._failed_at, self._failed_for = self._now(), wanted.digest
        return answer

    def _take_events(self, site: Site, answer: Answer) -> None:
        report = answer.report
        fork = reports.make_way(site, report)
        if fork is not None:
            answer.warnings.append(
                f"The event numbers of {self.door} went back, as after a power cut; no event is stored twice."
            )
        if fork and fork == self._next_event:  # they may have gone back further still
            self._next_event = max(0, fork - _MOST_UNSAVED)
        else:
            answer.events = reports.take_events(site, self.door, report)
            self._next_event = report.batch_end if report.records else report.end

    def _check_clock(self, answer: Answer) -> None:
        report = answer.report
        error_s = report.time - times.seconds_of(datetime.fromtimestamp(self._now(), UTC))
        if answer.kind == messages.SET_TIME and report.result != messages.PASSED_OVER:
            self.wants_time = False
            if report.result == messages.FAILED:
                answer.warnings.append(
                    "The DS3231 does not answer, so a power cut will lose the time; check its wiring."
                )
        elif not report.state.clock_set or abs(error_s) > _CLOCK_TOLERANCE_S:
            self.wants_time |= abs(self._now() - self._time_sent_at) > _CLOCK_GAP_S

    def next_request(self, site: Site, wanted: DoorData, just_answered: bool = True) -> bytes | None:
        """None if nothing is left to say."""
        report = self.report
        if report is None:
            return self.ask()
        if self.wants_time and just_answered and any(report.challenge):
            self._time_sent_at = self._now()
            return self._request(messages.SET_TIME, report.challenge + packed_moment(self._now()))
        if change := self._next_change(site, report, wanted):
            return self._request(*change)
        return self.ask() if self._next_event < report.end else None

    def progress(self) -> tuple[int, int]:
        """How much of a whole list has arrived, and its size. Zeros if none is being sent."""
        if not (self._sending_list and self.report):
            return 0, 0
        return _arrived(self.report, self._sending_list), len(self._sending_list)

    def _next_change(self, site: Site, report: Report, wanted: DoorData) -> Request | None:
        possible = site.versions.possible(self.door)
        version = possible[0]
        self.trouble = self._obstacle(report, wanted)
        if self.trouble or (version.mark, version.number) != (report.mark, report.number):
            return None if self.trouble else (messages.ASK, b"")  # another command has spoken to it since
        if version.fit != wanted.fit:
            self.trouble = (
                f"{self.door} must restart for its new wiring or options; connect it by cable, and run"
                f" {shell.command('sync', self.door)}."
            )
        needs_list = updates.needs_whole_list(version, wanted)
        update = updates.compose([version], wanted, least_urgent=BLOCKS if needs_list else ADMITS)
        if not update.is_empty:
            return self._issue(site, update)
        if needs_list:
            return self._send_list(site, report, version, wanted)
        self._sending_list = None
        if update.settings_left:
            patch = updates.patch_for(update.settings_left, wanted)
            return _piece(report, patch) or self._issue(site, updates.switch_to_settings(version, wanted))
        # One that is still under way must not arrive later, and undo what was decided since.
        is_open = len(possible) > 1 or update.version.digest != version.digest
        return self._issue(site, update) if is_open else None

    def _obstacle(self, report: Report, wanted: DoorData) -> str | None:
        if report.generation > wanted.settings["secrets"][0][0]:  # stolen keys must not come back
            return (
                f"The door {self.door} has newer keys than this site, which may be an old copy; use the newer"
                " copy, or run `tapgate keys replace` until this is no longer so."
            )
        is_resting = self._failures >= _MAX_FAILURES and abs(self._now() - self._failed_at) < _REST_S
        if is_resting and wanted.digest == self._failed_for:  # a new revocation may well get through
            return f"{self.door} cannot store its update; run {shell.command('doctor', self.door)}."
        return None

    def _send_list(self, site: Site, report: Report, version: Version, wanted: DoorData) -> Request | None:
        """The list stays as it was when its first piece went. Later changes go with the switch."""
        if not (self._sending_list and _arrived(report, self._sending_list)):
            self._sending_list = wanted.cards
        cards = self._sending_list
        if len(cards) > site.doors.list_room(self.door):
            self._sending_list = None
            self.trouble = (
                f"{self.door} has no room for so many listed cards; run {shell.command('sync', self.door)}"
                " with a smaller --max-cards."
            )
            return None
        if piece := _piece(report, cards):
            return piece
        if update := updates.switch_to_list(version, cards, wanted):
            return self._issue(site, update)
        self._sending_list = None
        return self._send_list(site, report, version, wanted)

    def _issue(self, site: Site, update: updates.Update) -> Request:
        return messages.UPDATE, updates.issue(site, self.door, update)

    def _request(self, kind: int, body: bytes = b"") -> bytes:
        nonce = int.from_bytes(secrets.token_bytes(4))
        if len(self._unanswered) == _MAX_UNANSWERED:
            del self._unanswered[next(iter(self._unanswered))]
        self._unanswered[nonce] = kind
        return self._channel.request(kind, nonce, self._next_event, body)


def _arrived(report: Report, content: bytes) -> int:
    return report.staged_size if report.staged == crc32(content) else 0


def _piece(report: Report, content: bytes) -> Request | None:
    """The next one, or None if the door has them all."""
    at = _arrived(report, content)
    if at >= len(content):
        return None
    head = struct.pack(messages.PIECE_HEAD, report.number, crc32(content), at)
    return messages.PIECE, head + content[at : at + _PIECE_SIZE]
