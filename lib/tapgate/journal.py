"""The ring of numbered events on flash.

Events wait in RAM until `flush`, which appends them to the newest segment file. The oldest segment
goes when the rest hold enough, so the number of the oldest event says how many were overwritten.
If flash cannot be written for long, the oldest waiting events are dropped, and their numbers with
them, so that the PC sees the gap.
"""

from m102.compat import const
from tapgate import journal_format as fmt
from tapgate.journal_format import Event
from tapgate.storage import Storage

_FOLDER = "journal"
_MAX_WAITING = const(48)
_SPARE_SEGMENTS = const(8)  # for short ones, which follow a failed write
_ENOSPC = const(28)


class Journal:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._segments: list[int] = []  # the first number of each, oldest first
        self._room = 0  # events that may still be appended to the newest
        self._newest_failed = False  # in its first write, so that it may hold nothing
        self._opened = False
        self.waiting = b""  # records in one piece: as objects they would fragment the heap
        self.saved_number: int | None = None  # of an event that this run has put on flash
        self.next_number = 0  # of the first event that is not on flash

    def open(self) -> "Event | None":
        """Find the end of the ring, and return the newest readable event."""
        numbers = [fmt.first_number(name) for name in self._storage.names(_FOLDER)]
        self._segments = sorted([number for number in numbers if number is not None])
        newest = None
        for first in reversed(self._segments):
            try:
                size, newest = self._last_event(first)
            except OSError:
                size = fmt.SEGMENT_EVENTS * fmt.RECORD_SIZE  # as if full: no number is used twice
            if first == self._segments[-1]:
                count = -(-size // fmt.RECORD_SIZE)
                self.next_number = first + count
                self._room = 0 if size % fmt.RECORD_SIZE else max(0, fmt.SEGMENT_EVENTS - count)
            if newest:
                break
        self._opened = True
        return newest

    def add(self, event: Event) -> bytes:
        """Number the event, and return its record."""
        if len(self.waiting) == _MAX_WAITING * fmt.RECORD_SIZE:
            self._pass_on(1)
            self._room = 0
        event.number = self.end()
        record = fmt.pack(event)
        self.waiting += record
        return record

    def end(self) -> int:
        """The number that the next event will get."""
        return self.next_number + len(self.waiting) // fmt.RECORD_SIZE

    def read(self, number: int, most: int) -> "tuple[int, bytes]":
        """The first number from `number` on that can still be read, and up to `most` records from there."""
        size = max(0, most) * fmt.RECORD_SIZE
        segments = self._segments
        for first, after in zip(segments, segments[1:] + [self.next_number]):
            if number < after:
                number = max(number, first)
                try:
                    with self._storage.open(_path(first)) as file:
                        file.seek((number - first) * fmt.RECORD_SIZE)
                        records = file.read(min(size, (after - number) * fmt.RECORD_SIZE))
                except OSError:
                    continue
                if len(records) >= fmt.RECORD_SIZE:
                    return number, records[: len(records) - len(records) % fmt.RECORD_SIZE]
        if not self._opened:  # so the waiting events' numbers are a guess
            return number, b""
        number = min(max(number, self.next_number), self.end())
        at = (number - self.next_number) * fmt.RECORD_SIZE
        return number, self.waiting[at : at + size]

    def flush(self) -> None:
        """Raises OSError, and keeps what it could not write."""
        if not self._opened:  # so the numbers so far were a guess
            guess, records = self.next_number, self.waiting
            self.open()
            self.waiting = b""
            for at in range(0, len(records), fmt.RECORD_SIZE):
                if event := fmt.unpack(records[at : at + fmt.RECORD_SIZE], guess + at // fmt.RECORD_SIZE):
                    self.add(event)
        try:
            while self.waiting:
                self._write_some()
        except OSError as error:
            if error.args[:1] == (_ENOSPC,) and len(self._segments) > 2:
                self._drop(0)
            raise

    def _last_event(self, first: int) -> "tuple[int, Event | None]":
        """A segment's size in bytes, and its last event that is whole."""
        event = None
        with self._storage.open(_path(first)) as file:
            size = file.seek(0, 2)
            place = size // fmt.RECORD_SIZE
            while place and not event:
                place -= 1
                file.seek(place * fmt.RECORD_SIZE)
                event = fmt.unpack(file.read(fmt.RECORD_SIZE), first + place)
        return size, event

    def _write_some(self) -> None:
        segments = self._segments
        append = self._room > 0
        if not append:
            # Empty segments must not pile up and push out the full ones.
            if self._newest_failed and segments[-1] != self.next_number:
                self._drop(-1)
                self._newest_failed = False
            kept_from = self.next_number - (fmt.SEGMENT_COUNT - 1) * fmt.SEGMENT_EVENTS
            while len(segments) > 1 and (
                segments[1] <= kept_from or len(segments) >= fmt.SEGMENT_COUNT + _SPARE_SEGMENTS
            ):
                self._drop(0)
            if not segments or segments[-1] != self.next_number:
                segments.append(self.next_number)
                self._newest_failed = True  # until the write below returns
            self._room = fmt.SEGMENT_EVENTS
        room, self._room = self._room, 0  # after an error or Ctrl-C, the segment's length is in doubt
        count = min(room, len(self.waiting) // fmt.RECORD_SIZE)
        self._storage.write(_path(segments[-1]), self.waiting[: count * fmt.RECORD_SIZE], append)
        self._newest_failed = False
        self.saved_number = self.next_number
        self._pass_on(count)
        self._room = room - count

    def _pass_on(self, count: int) -> None:
        self.waiting = self.waiting[count * fmt.RECORD_SIZE :]
        self.next_number += count

    def _drop(self, place: int) -> None:
        name = fmt.segment_name(self._segments[place])
        if name in self._storage.names(_FOLDER):  # a failed write may have left no file
            self._storage.remove(f"{_FOLDER}/{name}")
        self._segments.pop(place)


def _path(first_number: int) -> str:
    return f"{_FOLDER}/{fmt.segment_name(first_number)}"
