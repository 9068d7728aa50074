"""Between a good card and the lock: waiting for its PIN, and counting wrong ones."""

from m102.compat import const
from m102.errors import M102Error
from tapgate import layout, pin_check, signals
from tapgate.events import ENTRY
from tapgate.keypad import HASH, NO_KEY, STAR, Keypad
from tapgate.memory import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tapgate.controller import Controller
    from tapgate.credential import Credential
    from tapgate.station import Station
    from tapgate.tap import Tap

_READ = const(0x4B)
_NO_SUCH_FILE = const(0xF0)
_WAIT_MS = const(10_000)
_MANY_WRONG = const(5)
_PAUSE_MS = const(300_000)
_MAX_COUNTED = const(56)  # cards


class PinPrompt:
    """A service. `wrong` counts the wrong PINs in a row, by holder and issue."""

    def __init__(self, door: "Controller", keypad: Keypad, wrong: Memory) -> None:
        self._door = door
        self._keypad = keypad
        self._wrong = wrong
        # The time of a pause is not kept, so a reset starts it again.
        self._pauses = [[card, _PAUSE_MS] for card, count in wrong.values.items() if count >= _MANY_WRONG]
        self.left_ms = 0  # of the prompt
        self._uid = self._typed = b""
        self._is_accepted = False  # the PIN was right, and the card has yet to pay

    def challenge(self, tap: "Tap", station: "Station") -> "str | None":
        """For a card that may enter: None to go on, "pin" while we wait, or a reason to refuse.

        Raises M102Error.
        """
        door, credential = self._door, tap.credential
        gate = door.gate
        # In free hours that wait for a card, this one would keep the door open after the fire.
        if not door.rules.needs_pin or gate.free or gate.latched or (gate.fire and not door.rules.free):
            return None  # the door stands open, so at most the card locks it
        if credential is None:
            return "no_pin"
        if self._is_accepted and station.uid == self._uid and credential == self._credential:
            return None
        if self._wrong.values.get(_name_of(credential), 0) >= _MANY_WRONG:
            return "pin_paused"
        check = pin_check.PinCheck(tap.keys.signer(tap.kind), station.uid, credential.holder)
        found = check.unseal(_read_check(tap, station))
        if not found or found[1] != credential.issue:
            return "no_pin"

        if self.left_ms and station.uid != self._uid:
            self._give_up()
        self._check, self._mac = check, found[0]
        self._uid = station.uid
        self._credential: Credential = credential
        self._begin(False)
        self._keypad.listen()
        return "pin"

    def note_verdict(self, uid: bytes) -> None:
        if uid == self._uid:
            self._end()

    def step(self, elapsed_ms: int) -> bool:
        for pause in self._pauses:
            pause[1] -= elapsed_ms
            if pause[1] <= 0:
                self._count(pause[0], _MANY_WRONG - 1)  # one more wrong PIN starts the next
                return True
        if not self.left_ms:
            return False
        while (key := self._keypad.read()) != NO_KEY:
            if key == HASH and self._typed:
                self._judge()
                return True
            if key == STAR:
                self._typed = b""
            elif key != HASH and len(self._typed) <= pin_check.LONGEST:
                self._typed += bytes((ord("0") + key,))
        if self.left_ms > elapsed_ms:
            self.left_ms -= elapsed_ms
            return False
        self._give_up()
        return True

    def _judge(self) -> None:
        door, name = self._door, _name_of(self._credential)
        if self._check.mac_of(self._typed) != self._mac:
            self._count(name, self._wrong.values.get(name, 0) + 1)
            self._end()
            door.recorder.save(False)  # before the answer shows, or a power cut could undo the count
            self._answer("wrong_pin")
            return
        self._count(name, 0)
        try:  # a lockdown or a revocation may have come meanwhile
            reason, rights = door.rules.judge(self._credential, door.tap.cards.find(self._uid))
        except OSError:
            reason, rights = "storage", None
        if rights and door.carrier and door.carrier.refuses(rights, self._uid):
            reason = "revoked"
        if not reason and door.cashier and door.cashier.needs_card(rights):
            self._begin(True)  # so the card is read again: at once, or when it is back
            door.stations[ENTRY].forget(self._uid)
        else:
            self._end()
            self._answer(reason)

    def _begin(self, is_accepted: bool) -> None:
        self._end()
        self._is_accepted = is_accepted
        self.left_ms = _WAIT_MS
        self._door.recorder.holding_back = not is_accepted  # a Pico misses pulses while it writes flash

    def _end(self) -> None:
        self._keypad.forget()
        self._typed = b""
        self.left_ms = 0
        self._is_accepted = self._door.recorder.holding_back = False

    def _give_up(self) -> None:
        self._end()
        self._answer("pin_timeout")

    def _answer(self, reason: "str | None") -> None:
        door = self._door
        if not reason:
            door.gate.grant(ENTRY)
        door.signals.play(signals.DENIED if reason else signals.GRANTED)
        event = door.recorder.report("denied" if reason else "granted", reason)
        event.uid, event.holder = self._uid, self._credential.holder

    def _count(self, name: int, count: int) -> None:
        wrong = self._wrong
        if count == wrong.values.get(name, 0):
            return
        if name not in wrong.values and len(wrong.values) >= _MAX_COUNTED:
            self._count(min(wrong.values, key=lambda other: wrong.values[other]), 0)
        wrong.put(name, count)
        if not count:
            del wrong.values[name]
        self._pauses = [pause for pause in self._pauses if pause[0] != name]
        if count >= _MANY_WRONG:
            self._pauses.append([name, _PAUSE_MS])


def _name_of(credential: "Credential") -> int:
    """A new PIN comes with a new issue number, so the desk can end a pause."""
    return credential.holder << 8 | credential.issue


def _read_check(tap: "Tap", station: "Station") -> bytes:
    """The card is still in the session in which its credential was read."""
    if tap.kind != layout.DESFIRE:
        place = layout.PIN_BLOCK if tap.kind == layout.CLASSIC else layout.NTAG_PIN_PAGE
        return station.call(_READ, bytes((place,)))
    from m102.desfire_core import MACED

    try:
        return bytes(
            tap.readers[layout.DESFIRE].card.read_data(layout.DESFIRE_PIN_FILE, 0, pin_check.SIZE, MACED)
        )
    except M102Error as error:
        if getattr(error, "status", 0) != _NO_SUCH_FILE:
            raise
        return b""
