"""The main loop: switches and cards in, pins and events out."""

from m102.compat import TICKS_MASK, const
from m102.errors import M102Error
from tapgate import signals
from tapgate.clock import Clock
from tapgate.events import ENTRY
from tapgate.gate import LOCK, Gate
from tapgate.layout import COURIER_KEY, CREDENTIAL_BLOCK
from tapgate.recorder import Recorder
from tapgate.rules import Rules
from tapgate.signals import Signals
from tapgate.station import DESFIRE_ATQA, Station, is_random
from tapgate.tap import Tap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tapgate.carrier import Carrier
    from tapgate.cashier import Cashier
    from tapgate.edge import Hardware
    from tapgate.inbox import Inbox
    from tapgate.pin_prompt import PinPrompt

_AUTHENTICATE = const(0x4A)
_KEY_A = const(0x60)
_POLL_MS = const(10)
_PATIENCE_MS = const(100)  # of the services, when every turn is a long one
_STUCK_BUTTON_MS = const(10_000)
_MANY_REFUSALS = const(10)  # in a minute
_PAUSE_MS = const(10_000)
_MANY_BROKEN_READS = const(10)
_NO_GUESSES = ("paused", "random_uid", "no_pin", "pin_paused")  # refusals that must not pause the door


class Controller:
    def __init__(
        self,
        hardware: "Hardware",
        stations: "list[Station]",
        tap: Tap,
        rules: Rules,
        gate: Gate,
        cashier: "Cashier | None",
        clock: Clock,
        recorder: Recorder,
    ) -> None:
        self.hardware = hardware
        self.stations = stations
        self.gate = gate
        self.clock = clock
        self.recorder = recorder
        self.tap = tap
        self.rules = rules
        self.cashier = cashier
        # Each has `step(elapsed_ms)`, which does a little work while no reply is due and says if it did.
        self.services: list[Any] = []
        self.carrier: Carrier | None = None  # only with carry_blocks
        self.prompt: PinPrompt | None = None  # only with a keypad
        self.inbox: Inbox | None = None
        self.exit_only = False  # the card list is damaged, so nobody can be told from a stranger
        self.signals = Signals()
        self._services_littered = False
        self._shown = self._unserved_ms = 0
        self._refusals: list[int] = []
        self._pause_left_ms = 0
        self._stuck = False
        self._stepped = self._served = hardware.ticks_ms()
        hardware.link.on_wait = self._serve_gate  # the exit works while a reader keeps us waiting

    def step(self) -> None:
        """One turn of the loop, about 10 ms. Allocates nothing unless something happens."""
        hardware = self.hardware
        started = hardware.ticks_ms()
        elapsed_ms = (started - self._stepped) & TICKS_MASK
        self._stepped = started
        littered = was_long = False
        if self.clock.advance(elapsed_ms):
            littered = hardware.correct(self.clock, self.recorder) or bool(self.recorder.faults)
            self.rules.refresh()
        self._serve_gate()

        for station in self.stations:
            was_faulty, was_ready = station.faulty, station.ready
            if station.poll(elapsed_ms, self.gate.busy(station.direction)):
                self._serve_card(station)
                littered = True
            if station.faulty != was_faulty:
                self.recorder.fault("reader", station.faulty, station.direction)
            if hardware.module_signals and station.ready:
                station.show(self._shown)
            littered = littered or station.ready != was_ready
            # No reply is due here, so flash may be written; and a collection now keeps one out of a tap.
            if self.recorder.step(elapsed_ms if station.direction == ENTRY else 0) or littered:
                hardware.collect()
                littered = self._services_littered = False
                was_long = True

        # A card's work, a service's and a collection each get a turn of their own, so that polls stay close.
        self._unserved_ms += elapsed_ms
        if self._services_littered:
            hardware.collect()
            self._services_littered = False
        elif not was_long or self._unserved_ms > _PATIENCE_MS:
            for service in self.services:
                self._services_littered = service.step(self._unserved_ms) or self._services_littered
            self._unserved_ms = 0

        hardware.sleep_ms(max(1, _POLL_MS - ((hardware.ticks_ms() - started) & TICKS_MASK)))

    def settle(self) -> None:
        """Run until each reader has been found or given up. A card that comes after this is a new tap."""
        for station in self.stations:
            while station.starting and not station.faulty:
                self.step()

    def stop(self, crashed: bool = False) -> None:
        self.hardware.drive_locks(0)
        if crashed:
            self.recorder.fault("crash")
        self.recorder.report("stopped")
        self.recorder.save(last=True)

    def _serve_card(self, station: Station) -> None:
        tap, direction, cashier = self.tap, station.direction, self.cashier
        try:
            tap.read(station)
            reason = tap.reason
            if direction != ENTRY:
                reason = None if tap.rights or self.exit_only else reason  # no rule keeps a known card in
            elif self._pause_left_ms:
                reason = "paused"
            elif self.prompt and not reason:
                reason = self.prompt.challenge(tap, station)
            # Nor does a history that cannot be written.
            if (
                cashier
                and not reason
                and (direction == ENTRY or station.broken_reads() < _MANY_BROKEN_READS - 1)
            ):
                reason = cashier.collect(tap, station, self.gate.fire or self.gate.free)
        except M102Error:
            # The card is tried again for as long as it stays, but it is refused aloud only once.
            if station.broken_reads(True) == _MANY_BROKEN_READS:
                self.signals.play(signals.DENIED)
                self.recorder.report("denied", "unreadable", direction).uid = station.uid
            return
        except OSError:
            tap.rights = tap.credential = None
            reason = "storage"

        if not reason:
            self.gate.grant(direction)
            self.hardware.drive_locks(self.gate.released)
            self._served = self.hardware.ticks_ms()  # the release counts from now
        elif tap.reason == "unknown_card" and reason != "storage":
            if self._meets_courier(station) or station.pass_over():
                return
            if is_random(station.uid):
                reason = "random_uid"

        if reason != "pin":  # or the prompt has the last word
            self._announce(station, reason)
        station.hold(tap.rights is None and reason != "storage")
        if not tap.learn():
            self.recorder.fault("memory_full")
        self._serve_gate()
        if self.carrier and tap.credential:
            self.carrier.trade(station)

    def _announce(self, station: Station, reason: "str | None") -> None:
        tap, direction = self.tap, station.direction
        self.signals.play(signals.DENIED if reason else signals.GRANTED)
        event = self.recorder.report("denied" if reason else "granted", reason, direction)
        event.uid = station.uid
        if tap.rights:
            event.holder = tap.rights.holder
            if not (reason or tap.credential):
                event.reason = "listed"
        if self.cashier:
            self.cashier.describe(event)
        if reason and reason not in _NO_GUESSES and direction == ENTRY:
            self._note_refusal()
        if self.prompt:
            self.prompt.note_verdict(station.uid)

    def _meets_courier(self, station: Station) -> bool:
        """For a card that is nobody's. The courier's code loads only when a card may be one."""
        if is_random(station.uid):
            return False
        try:
            if station.atqa & DESFIRE_ATQA != DESFIRE_ATQA:
                station.finish_selecting(station.uid)
                request = station.prepare(_AUTHENTICATE, bytes((_KEY_A, CREDENTIAL_BLOCK)) + COURIER_KEY)
                if station.exchange(_AUTHENTICATE, request, station.timeout_ms):
                    station.reselect()
                    return False
            from tapgate.courier import meet

            return meet(self, station)
        except M102Error:
            return False

    def _note_refusal(self) -> None:
        now = self.clock.seconds()
        self._refusals = [then for then in self._refusals if 0 <= now - then < 60]
        self._refusals.append(now)
        if len(self._refusals) == _MANY_REFUSALS:
            self._refusals = []
            self._pause_left_ms = _PAUSE_MS
            self.recorder.report("paused")

    def _serve_gate(self) -> None:
        """Switches, timers and pins. Touches neither the link nor flash."""
        hardware, gate = self.hardware, self.gate
        now = hardware.ticks_ms()
        elapsed_ms = (now - self._served) & TICKS_MASK
        self._served = hardware.link.attended = now

        pressed = hardware.button.step(elapsed_ms)
        hardware.contact.step(elapsed_ms)
        hardware.fire.step(elapsed_ms)
        gate.step(elapsed_ms, pressed, hardware.contact.on, hardware.fire.on, self.rules.free)
        if hardware.exit_sensor and hardware.button.on:
            gate.hold_exit()
        hardware.drive_locks(gate.released)

        if self._stuck != (hardware.button.on_ms >= _STUCK_BUTTON_MS) and not hardware.exit_sensor:
            self._stuck = not self._stuck
            self.recorder.fault("stuck_button", self._stuck)
        self._pause_left_ms = max(0, self._pause_left_ms - elapsed_ms)
        self._shown = self.signals.step(elapsed_ms, self._state_pattern())
        hardware.drive_signals(self._shown, gate.alarm)

    def _state_pattern(self) -> "tuple[int, ...]":
        gate = self.gate
        if gate.alarm:
            return signals.ALARM
        if self.prompt and self.prompt.left_ms:
            return signals.PROMPT
        if gate.released & LOCK or gate.busy(ENTRY):
            return signals.OPEN
        if self._pause_left_ms:
            return signals.PAUSED
        if self.recorder.faults:
            return signals.FAULT
        return signals.QUIET if self.clock.is_set else signals.NO_CLOCK
