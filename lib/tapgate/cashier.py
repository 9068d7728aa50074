"""Fares and anti-passback at a turnstile.

The card knows that it has paid, but not whether its holder got through. So each entry record bears a
ticket, and the gate keeps the tickets that it still owes a passage for. A ticket is owed from before
the card is touched until the passage. Flash is written only afterwards, so after a reset the next
ticket counts as owed too: the power may have failed while it was in use.
"""

import struct

from m102.compat import const
from tapgate.clock import Clock
from tapgate.credential import EVERYONE, Credential
from tapgate.events import ENTRY
from tapgate.journal_format import Event
from tapgate.layout import CLASSIC, DESFIRE
from tapgate.memory import Memory
from tapgate.purse import ClassicPurse, NoPurse
from tapgate.record import ENTERED, FORGIVEN, LEFT, Record
from tapgate.recorder import Recorder
from tapgate.sectors import Sectors
from tapgate.station import Station
from tapgate.tap import Tap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Keys in the memory, beside the owed tickets (0 to 65535).
_NEXT_TICKET = const(0x10000)
_LAST_FIRE = const(0x10001)
_MAX_OWED = const(56)
_PACKED = const(2)  # the file's format; 1 is that of any other memory
_MAX_TICKET_AGE = const(30_000)  # well before its number comes round again


class Tickets(Memory):
    """Two bytes a ticket. LittleFS on an ESP32 keeps 128 bytes in its metadata, where a write is cheap."""

    def encode(self) -> bytes:
        values = self.values
        owed = [key for key in values if key < _NEXT_TICKET]
        return struct.pack(
            f"<BIH{len(owed)}H", _PACKED, values.get(_LAST_FIRE, 0), values[_NEXT_TICKET], *owed
        )

    def decode(self, data: bytes) -> None:
        if not data or data[0] != _PACKED:
            Memory.decode(self, data)
            return
        values = self.values
        values[_LAST_FIRE], values[_NEXT_TICKET] = struct.unpack_from("<IH", data, 1)
        for at in range(7, len(data), 2):
            values[data[at] | data[at + 1] << 8] = 0


class Cashier:
    def __init__(self, settings: "dict[str, Any]", clock: Clock, tickets: Memory, recorder: Recorder) -> None:
        self._gate = settings["number"]
        self.configure(settings)
        self._clock = clock
        self._tickets = tickets
        self._recorder = recorder
        self._ticket: int | None = None  # of the entry that is waiting for its passage
        self._receipt: tuple[str | None, int, int, int] | None = None
        self._passed_back = False
        self._unfinished_uid = b""
        self._unfinished_ticket = 0
        if _NEXT_TICKET not in tickets.values:  # a replacement board must not repeat its forerunner's
            tickets.put(_NEXT_TICKET, clock.seconds() & 0xFFFF)
        self._issue_ticket()

    def configure(self, settings: "dict[str, Any]") -> None:
        self._fare = settings["fare"]
        self._group_fares = settings["fares"]
        self._passback = settings["passback"]
        self._passback_minutes = settings["passback_minutes"]
        self._forgiven = settings["forgiven"]

    def collect(self, tap: Tap, station: Station, free: bool) -> "str | None":
        """Charge and record the passage of a card that may pass. Return a reason to refuse, or None."""
        self._receipt = None
        self._passed_back = False
        entering = station.direction == ENTRY
        fare = self._fare_for(tap.rights) if entering and not free else 0
        guarded = entering and not free and self._passback in ("hard", "timed")
        try:
            purse = _open_purse(tap, station)
            last, forgiven = _last_passage(purse)
        except NoPurse:
            return "no_purse" if fare or guarded else None

        unused = last if entering and last and self._is_owed(last) else None
        if unused and free and unused.amount:
            return None  # a new record would hide the fare that is still owed
        if unused and not free and (unused.amount or not fare):  # a tap that cost nothing buys nothing
            purse.repair()
            self._ticket = unused.ticket
            self._receipt = ("already_paid", unused.amount, unused.balance, unused.sequence)
            return None

        self._passed_back = not (free or forgiven or unused) and self._is_passback(last, entering)
        refusal = (
            "passback" if self._passed_back and guarded else "low_balance" if purse.balance < fare else None
        )
        if refusal:
            self._passed_back = False
            newest = purse.record(0)
            self._receipt = (refusal, 0, purse.balance, newest.sequence if newest else 0)
            return refusal

        ticket = self._ticket_for(station.uid) if entering else 0
        minute = self._clock.minute if self._clock.is_set else 0
        record = Record(ENTERED if entering else LEFT, self._gate, minute, fare, ticket)
        purse.append(record)
        if entering:
            self._ticket = ticket
            self._unfinished_uid = b""
        self._receipt = (None, fare, record.balance, record.sequence)
        return None

    def needs_card(self, rights: "Credential | None") -> bool:
        """False if an entry costs this holder nothing and need not be recorded."""
        return self._passback != "off" or self._fare_for(rights) > 0

    def describe(self, event: Event) -> None:
        """Add what `collect` found to the tap's event."""
        if self._receipt:
            event.reason, event.amount, event.balance, event.sequence = self._receipt
            if self._passed_back:
                noted = self._recorder.report("passback", None, event.direction)
                noted.uid, noted.holder = event.uid, event.holder
            self._receipt = None

    def settle(self, passed: bool) -> None:
        if passed and self._ticket is not None:
            self._tickets.values.pop(self._ticket, None)
            self._tickets.changed = True
        self._ticket = None

    def report(self, name: str, reason: None, direction: int) -> None:
        """The turnstile's events pass through here, since a fire empties the building without a tap."""
        if name in ("fire", "fire_cleared"):
            self._tickets.put(_LAST_FIRE, self._clock.minute + 1)
        self._recorder.report(name, reason, direction)

    def _fare_for(self, rights: "Credential | None") -> int:
        groups = (rights.groups if rights else 0) | EVERYONE
        return int(min([fare for mask, fare in self._group_fares if mask & groups] or [self._fare]))

    def _is_owed(self, record: Record) -> bool:
        return record.kind == ENTERED and record.gate == self._gate and record.ticket in self._tickets.values

    def _is_passback(self, last: "Record | None", entering: bool) -> bool:
        if self._passback == "off" or last is None or last.kind != (ENTERED if entering else LEFT):
            return False
        if last.minute < max(self._forgiven, self._tickets.values.get(_LAST_FIRE, 0)):
            return False
        if self._passback == "timed":  # with no clock the wait might never end
            return self._clock.is_set and self._clock.minute - last.minute < self._passback_minutes
        return True

    def _ticket_for(self, uid: bytes) -> int:
        """A card that fails again and again keeps its ticket, or it would push out those of others."""
        if uid != self._unfinished_uid or self._unfinished_ticket not in self._tickets.values:
            self._unfinished_uid = uid
            self._unfinished_ticket = self._issue_ticket()
        return self._unfinished_ticket

    def _issue_ticket(self) -> int:
        values = self._tickets.values
        ticket = values[_NEXT_TICKET]
        oldest, oldest_age = ticket, 0
        for key in values:
            age = (ticket - key) & 0xFFFF
            if key < _NEXT_TICKET and age > oldest_age:
                oldest, oldest_age = key, age
        if oldest_age > _MAX_TICKET_AGE or len(values) >= _MAX_OWED + 2:
            del values[oldest]
        values[ticket] = 0
        self._tickets.put(_NEXT_TICKET, (ticket + 1) & 0xFFFF)
        return ticket


def _open_purse(tap: Tap, station: Station) -> "Any":
    if tap.credential and tap.kind == CLASSIC:
        return ClassicPurse(Sectors(station, tap.keys.classic_key_a))
    if tap.credential and tap.kind == DESFIRE:
        from tapgate.purse_desfire import DesfirePurse

        return DesfirePurse(tap.readers[DESFIRE].card)
    raise NoPurse


def _last_passage(purse: "Any") -> "tuple[Record | None, bool]":
    """The newest record that a gate wrote, and whether the desk has forgiven it since."""
    age = 0
    forgiven = False
    while True:
        record = purse.record(age)
        if record is None or record.kind in (ENTERED, LEFT):
            return record, forgiven
        forgiven = forgiven or record.kind == FORGIVEN
        age += 1
