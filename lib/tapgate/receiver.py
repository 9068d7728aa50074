"""The rules for what a door takes from its site, whatever carried it. No I/O: files are the installer's.

- A message that is not sealed with this door's key changes nothing.
- An update counts only if its number is higher than the door's, and it was made for the data that the
  door has, which a mark names.
- The time and an order to open count only once, and only as the answer to a fresh challenge.

The work is written as generators. Each `yield` goes back to the main loop, so that cards are served.
"""

import json
import struct

from m102.compat import const
from tapgate import messages
from tapgate.cardlist import ENTRY_SIZE
from tapgate.clock import seconds_of
from tapgate.events import ENTRY
from tapgate.gate import LOCK
from tapgate.installer import Installer
from tapgate.journal_format import RECORD_SIZE
from tapgate.messages import CHALLENGE_SIZE, DONE, FAILED, LINK_SIZE, MARK_SIZE, PASSED_OVER, REFUSED
from tapgate.seal import TAG_SIZE, Seal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from tapgate.challenges import Challenges
    from tapgate.controller import Controller
    from tapgate.storage import Storage

_LEAST_BODY = (0, 14, 12, 17, 8, 0)  # by the request's kind
_NO_CHALLENGE = bytes(CHALLENGE_SIZE)
_NOTABLE_SECONDS = const(60)  # a smaller correction of the clock is not logged


class Receiver:
    def __init__(
        self, door: "Controller", storage: "Storage", challenges: "Challenges", first_of_run: int
    ) -> None:
        self._installer = Installer(door, storage, challenges)
        link = self._installer.link()
        self._requests = Seal(link[LINK_SIZE:], link[: messages.ADDRESS_SIZE])
        self._reports = Seal(link[LINK_SIZE:], link[:LINK_SIZE])
        self._door = door
        self._challenges = challenges
        self._challenge = _NO_CHALLENGE
        self._challenge_left_ms = 0
        self._first_of_run = first_of_run

    def step(self, elapsed_ms: int) -> int:
        """Let time pass. Returns a number that changes with each event and with the door's state."""
        self._challenge_left_ms = max(0, self._challenge_left_ms - elapsed_ms)
        return (self._door.recorder.journal.end() & 0xFFFF) << 8 | self._state()

    def answer(self, message: bytes, room: int, by_card: bool) -> "Generator[None, None, bytes | None]":
        """A report of at most `room` bytes, or None if the message is not the site's."""
        text = self._requests.open(message) if len(message) <= messages.MAX_MESSAGE else None
        if not text or len(text) < messages.REQUEST_SIZE:
            return None
        yield
        kind, nonce, first_event = struct.unpack_from(messages.REQUEST, text)
        body = text[messages.REQUEST_SIZE :]
        result = DONE
        try:
            if kind >= len(_LEAST_BODY) or len(body) < _LEAST_BODY[kind]:
                result = REFUSED
            elif kind == messages.UPDATE:
                result = yield from self._update(body)
            elif kind == messages.PIECE:
                result = yield from self._piece(body)
            elif kind in (messages.SET_TIME, messages.OPEN):
                result = self._order(kind, body)
            elif kind == messages.CHECK:
                yield from self._installer.check()
        except OSError:
            self._door.recorder.fault("storage")
            result = FAILED
        except MemoryError:  # a restart would only bring the same update again
            result = FAILED
        except (ValueError, KeyError):  # from a newer site than this firmware understands
            result = REFUSED
        yield
        if by_card:  # a card cannot ask again, so it takes no event that a power cut could take back
            self._door.recorder.save()
            yield
        most = (room - LINK_SIZE - TAG_SIZE - messages.REPORT_SIZE) // RECORD_SIZE
        first_event, records = self._door.recorder.journal.read(first_event, most)
        # In the same turn, or the receipt would count an event that the batch lacks, and the site skip it.
        text = self._receipt(nonce, result, first_event) + records
        yield
        return self._reports.close(text)

    def _update(self, body: bytes) -> "Generator[None, None, int]":
        number, mark, seconds, base_count, entry_count = struct.unpack_from(messages.UPDATE_HEAD, body)
        entries_at = messages.UPDATE_HEAD_SIZE + base_count * MARK_SIZE
        patch_at = entries_at + entry_count * ENTRY_SIZE
        bases = [body[at : at + MARK_SIZE] for at in range(messages.UPDATE_HEAD_SIZE, entries_at, MARK_SIZE)]
        installer, clock = self._installer, self._door.clock
        if number <= installer.number or installer.mark not in bases:
            return PASSED_OVER
        patch = json.loads(body[patch_at:] or b"{}")
        if not (yield from installer.install(number, mark, body[entries_at:patch_at], patch)):
            return REFUSED
        if not clock.is_set and seconds > clock.seconds():  # it may have been under way for any time
            clock.set(seconds, False)
            self._door.rules.refresh()
        return DONE

    def _piece(self, body: bytes) -> "Generator[None, None, int]":
        number, checksum, at = struct.unpack_from(messages.PIECE_HEAD, body)
        installer = self._installer
        if number != installer.number or at != (installer.staged_size if checksum == installer.staged else 0):
            return PASSED_OVER
        yield from installer.stage(checksum, body[messages.PIECE_HEAD_SIZE :])
        return DONE

    def _order(self, kind: int, body: bytes) -> int:
        if not self._challenge_left_ms or body[:CHALLENGE_SIZE] != self._challenge:
            return PASSED_OVER
        self._challenge_left_ms = 0
        if kind == messages.OPEN:
            return self._open()
        return self._set_time(struct.unpack_from(messages.MOMENT, body, CHALLENGE_SIZE))

    def _open(self) -> int:
        door = self._door
        if not door.rules.remote_open or door.gate.busy(ENTRY):
            return REFUSED
        if not (door.gate.fire or door.gate.free):
            door.gate.open_once()
        door.recorder.report("opened")
        return DONE

    def _set_time(self, moment: "tuple[int, ...]") -> int:
        door, seconds = self._door, seconds_of(moment)
        if seconds is None:
            return REFUSED
        is_notable = not door.clock.is_set or abs(seconds - door.clock.seconds()) > _NOTABLE_SECONDS
        door.clock.set(seconds)
        door.rules.refresh()
        if is_notable:
            door.recorder.report("clock_set")
        return DONE if door.hardware.keep_time(moment) else FAILED

    def _receipt(self, nonce: int, result: int, first_event: int) -> bytes:
        door, installer = self._door, self._installer
        if self._challenge_left_ms < messages.CHALLENGE_MS // 2:  # so that the site has time to answer it
            try:
                self._challenge = self._challenges.next(CHALLENGE_SIZE)
                self._challenge_left_ms = messages.CHALLENGE_MS
            except OSError:
                self._challenge, self._challenge_left_ms = _NO_CHALLENGE, 0
        return struct.pack(
            messages.REPORT,
            nonce,
            result,
            installer.number,
            installer.mark,
            installer.fit,
            len(door.tap.cards.changes) // ENTRY_SIZE,
            door.tap.keyring[0].generation,
            installer.staged,
            installer.staged_size,
            self._state(),
            door.clock.seconds(),
            self._challenge,
            installer.journal_id,
            self._first_of_run,
            door.recorder.journal.end(),
            first_event,
        )

    def _state(self) -> int:
        door = self._door
        return (
            (messages.RELEASED if door.gate.released & LOCK else 0)
            | (messages.CONTACT if door.hardware.contact.on else 0)
            | (messages.ALARM if door.gate.alarm else 0)
            | (messages.FAULT if door.recorder.faults else 0)
            | (messages.FIRE if door.gate.fire else 0)
            | (messages.CLOCK_SET if door.clock.is_set else 0)
        )
