"""The site's end of tapgate.messages: sealing requests to one door, and opening its reports."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime

from tapgate import journal_format, messages
from tapgate.journal_format import RECORD_SIZE, Event
from tapgate.seal import TAG_SIZE, Seal
from tapgate_tools.site.links import Link
from tapgate_tools.site.presence import DoorState

REQUEST_OVERHEAD = messages.ADDRESS_SIZE + TAG_SIZE + messages.REQUEST_SIZE
MAX_BODY = messages.MAX_MESSAGE - REQUEST_OVERHEAD
EMPTY_REPORT_SIZE = messages.LINK_SIZE + TAG_SIZE + messages.REPORT_SIZE

_STATE_BITS = (
    *(messages.RELEASED, messages.CONTACT, messages.ALARM),
    *(messages.FAULT, messages.FIRE, messages.CLOCK_SET),
)


@dataclass(frozen=True)
class Report:
    """The fields of messages.REPORT, in its order. Event numbers are the board's own."""

    nonce: int
    result: int
    number: int
    mark: bytes
    fit: bytes
    changes: int
    generation: int
    staged: int
    staged_size: int
    state_bits: int
    time: int
    challenge: bytes
    journal: bytes
    first_of_run: int
    end: int
    first_event: int
    records: bytes

    @property
    def state(self) -> DoorState:
        return DoorState(*(bool(self.state_bits & bit) for bit in _STATE_BITS))

    @property
    def journal_id(self) -> str:
        return self.journal.hex().upper()

    @property
    def run(self) -> tuple[bytes, int]:
        """Changes when the door restarts."""
        return self.journal, self.first_of_run

    @property
    def batch_end(self) -> int:
        return self.first_event + len(self.records) // RECORD_SIZE

    def events(self) -> list[Event]:
        """Without those that were damaged on flash."""
        places = enumerate(range(0, len(self.records), RECORD_SIZE), self.first_event)
        found = (journal_format.unpack(self.records[at : at + RECORD_SIZE], number) for number, at in places)
        return [event for event in found if event]


class Channel:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._requests = Seal(link.key, link.address)
        self._reports = Seal(link.key, link.header)

    def request(self, kind: int, nonce: int, first_event: int, body: bytes = b"") -> bytes:
        return self._requests.close(struct.pack(messages.REQUEST, kind, nonce, first_event) + body)

    def report(self, message: bytes) -> Report | None:
        """None unless this door sealed it."""
        text = self._reports.open(message) if len(message) <= messages.MAX_MESSAGE else None
        if not text or len(text) < messages.REPORT_SIZE:
            return None
        return Report(*struct.unpack_from(messages.REPORT, text), text[messages.REPORT_SIZE :])  # type: ignore[call-arg]


def packed_moment(seconds: float) -> bytes:
    """`seconds` is as from time.time."""
    now = datetime.fromtimestamp(round(seconds), UTC)
    fields = now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second, 0
    return struct.pack(messages.MOMENT, *fields)
