"""A courier card at a door: take this door's message from it, and leave the report. It opens nothing.

The work is a generator that moves a few blocks at each turn of the loop, so other cards are still served.
"""

from m102.compat import const
from m102.errors import BadFrame, M102Error, NoReply, Refused
from tapgate import courier_format as form
from tapgate.layout import COURIER_KEY, CREDENTIAL_SECTOR
from tapgate.signals import BUZZER, GREEN, RED
from tapgate.space import AtStation, ClassicSpace
from tapgate.station import DESFIRE_ATQA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from tapgate.controller import Controller
    from tapgate.space import Space
    from tapgate.station import Station

_ACTIVATE = const(0x53)
_APDU = const(0x54)
_DESELECT = const(0x6B)
_APDU_TIMEOUT_MS = const(400)
_FRAME_DATA = const(48)  # of a file, in one of a DESFire's frames
_TRIES = const(3)
_MAX_MESSAGE = const(1100)
_BLINK_MS = const(200)
_PATIENCE_MS = const(20_000)

_HOLDING = ((1000, GREEN), (1000, RED))
_DONE = (80, GREEN | BUZZER, 80, GREEN) * 3 + (1000, GREEN)
_FAILED = (1000, RED | BUZZER, 1000, RED)


class _OnDesfire:
    """The courier's file. It needs no key, so a door that takes no DESFires loads no cryptography for it."""

    def __init__(self, station: "Station") -> None:
        self._station = station
        station.release_card = self._deselect
        try:
            answer = station.call(_ACTIVATE, station.wake_mode)
        except Refused:  # a selected card sleeps through the first request
            answer = station.call(_ACTIVATE, station.wake_mode)
        if not answer.startswith(station.uid):
            raise NoReply("another card")
        self._command(0x5A, form.APPLICATION.to_bytes(3, "little"))

    def read(self, at: int, size: int) -> bytes:
        starts = range(0, size, _FRAME_DATA)
        return b"".join([self._at(0xBD, at + start, min(_FRAME_DATA, size - start)) for start in starts])

    def write(self, at: int, data: bytes) -> None:
        for start in range(0, len(data), 32):  # the command's own bytes share the frame
            part = data[start : start + 32]
            self._at(0x3D, at + start, len(part), part)

    def _at(self, code: int, at: int, size: int, data: bytes = b"") -> bytes:
        place = bytes((form.FILE,)) + at.to_bytes(3, "little") + size.to_bytes(3, "little")
        answer = self._command(code, place + data)
        if len(answer) != size - len(data):
            raise BadFrame("a reply of the wrong size")
        return answer

    def _command(self, code: int, data: bytes) -> bytes:
        answer = self._station.call(
            _APDU, bytes((0x90, code, 0, 0, len(data))) + data + b"\0", _APDU_TIMEOUT_MS
        )
        if answer[-2:] != b"\x91\0":
            raise BadFrame("the card refused")
        return answer[:-2]

    def _deselect(self) -> None:
        station = self._station
        station.release_card = None
        if station.exchange(_DESELECT, station.prepare(_DESELECT), station.timeout_ms):
            station.cycle_field()


def _is_desfire(station: "Station") -> bool:
    return station.atqa & DESFIRE_ATQA == DESFIRE_ATQA


def meet(door: "Controller", station: "Station") -> bool:
    """For a selected card that is nobody's, and may be a courier. True if it is one, and is being served."""
    if _is_desfire(station):
        try:
            is_courier = _OnDesfire(station).read(0, len(form.MAGIC)) in (form.MAGIC, bytes(len(form.MAGIC)))
        except M102Error:  # it refused, or another card in its wallet answered
            is_courier = False
        if not is_courier:  # zeros are one that was never fully loaded
            station.reselect()
            return False
    station.hold(False)
    door.services.append(_Visit(door, station))
    return True


class _Visit:
    def __init__(self, door: "Controller", station: "Station") -> None:
        self._is_desfire = _is_desfire(station)
        self._door = door
        self._station = station
        self._uid = station.uid
        self._chunk = 192 if self._is_desfire else 96  # it takes longer to select a DESFire again
        self._held_ms = 0
        self._work = self._serve()

    def step(self, elapsed_ms: int) -> bool:
        door = self._door
        self._held_ms += elapsed_ms
        door.signals.play(_HOLDING[self._held_ms // _BLINK_MS % 2])
        try:
            next(self._work)
            if self._held_ms < _PATIENCE_MS:
                return True
            is_done = False
        except StopIteration as end:
            is_done = bool(end.value)
        except M102Error:
            is_done = False
        door.services.remove(self)
        door.signals.play(_DONE if is_done else _FAILED)
        event = door.recorder.report("courier", None if is_done else "failed", self._station.direction)
        event.uid = self._uid
        return True

    def _serve(self) -> "Generator[None, None, bool]":
        inbox, carrier = self._door.inbox, self._door.carrier
        directory = yield from self._read(0, 16)
        if not (inbox and directory.startswith(form.MAGIC)):
            return False
        end = form.directory_size(directory[4])
        directory += yield from self._read(16, end - 16)
        has_blocks = carrier and carrier.learn((yield from self._read(end, directory[5])), self._station)
        place = form.places(directory).get(inbox.header[:4])
        if not place:  # its own update did not fit, or it had none
            return bool(has_blocks)
        at, size, report_at, room = place
        room = min(room - form.LENGTH_SIZE, _MAX_MESSAGE)
        if size > _MAX_MESSAGE or room < form.LEAST_REPORT:
            return False

        message = yield from self._read(at, size)
        reports: list[bytes] = []
        while not inbox.offer(message, reports.append, room, True):
            yield
        while not reports:
            yield
        report = reports.pop()
        if report == inbox.header:  # the message was not the site's
            return False
        data = len(report).to_bytes(form.LENGTH_SIZE, "little") + report
        for start in range(0, len(data), self._chunk):
            yield from self._on_card(report_at + start, 0, data[start : start + self._chunk])
        return True

    def _read(self, at: int, size: int) -> "Generator[None, None, bytes]":
        data = b""
        for start in range(0, size, self._chunk):
            data += yield from self._on_card(at + start, min(self._chunk, size - start), b"")
        return data

    def _on_card(self, at: int, size: int, data: bytes) -> "Generator[None, None, bytes]":
        """Write `data`, or read `size` bytes. The reader has polled since, so the card is selected anew."""
        station = self._station
        for _ in range(_TRIES):
            yield
            if station.uid != self._uid or not station.ready:
                break
            try:
                card = self._select()
                card.write(at, data)
                return card.read(at, size)
            except M102Error:
                pass
        raise NoReply("the card has gone")

    def _select(self) -> "Space":
        station = self._station
        station.reselect()
        if self._is_desfire:
            return _OnDesfire(station)
        station.finish_selecting(self._uid)
        return ClassicSpace(AtStation(station, COURIER_KEY), CREDENTIAL_SECTOR)
