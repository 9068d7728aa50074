"""A simulated M102, or its auto-UID sibling, as seen from the wire: bytes in, bytes out."""

from collections import deque
from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Literal

from m102 import codec, frames

from . import air_time
from .card import Card, CardError
from .card_commands import KEY_SLOTS, CardCommands, Handler, require
from .field import Field
from .iso import Sam

Moment = Literal["before", "during", "after"]

FAILED = 0x01
UNKNOWN_COMMAND = 0xA9
_ANY_MODULE, _BROADCAST = 0x0000, 0xFFFF
_RATES = dict(enumerate((9600, 14400, 19200, 28800, 38400, 57600, 115200), 1))
_SAM_RATES = dict(enumerate((9600, 38400, 115200)))
_KEY4_COMMANDS = (0x83, 0x84)
_SIBLING_COMMANDS = bytes.fromhex("3A 46 33 4B 35 47 48 4A 4C 4D 4E 50 4F 51 52 29 53 54 15 05 6A")
# ISO 14443-3: the field's absence that resets every card, and the time that a card may take to wake up.
_RESET_US, _WAKE_US = 5100, 5000
_LONGEST_DATA = 252  # with a one-byte length


class SimModule:
    """A module with a field and SAM slots, which can be made to fail.

    For tests to look at: `log` (the latest requests, as command and data), `operations` (how many went
    over the air), `last_refusal` (in words), `air_us`, `leds` and `beeps`. Set `unplugged` to silence it.

    A wire that keeps time obeys `late_us` (before each reply) and `holds_line_us` (deaf for so long after
    it), and sets `clock_us`, without which the field is never off or on too briefly. `key_loads` counts
    what would wear a key store; `lacks` has commands that this model does not know.
    """

    def __init__(
        self,
        address: int = 0,
        baud: int = 19200,
        key4: bool = True,
        wide: bool = False,
        auto_uid: bool = False,
        failure_status: int = FAILED,
    ) -> None:
        self.address = address
        self.key4 = key4 and not auto_uid
        self.wide = wide
        self.auto_uid = auto_uid
        self.failure_status = failure_status
        self.model = b"\x01\x01"
        self.serial = b"SIM-M102"
        self.field = Field()
        self.sams: dict[int, Sam] = {0: Sam()}
        self.unplugged = False
        self.late_us = self.holds_line_us = self.key_loads = 0
        self.lacks: set[int] = set()
        self.clock_us: Callable[[], float] | None = None
        self._off_at_us = self._on_at_us = float("-inf")
        self.log: deque[tuple[int, bytes]] = deque(maxlen=4096)
        self.beeps: deque[int] = deque(maxlen=4096)
        self.operations = 0
        self.last_refusal = ""
        self._power_up_baud = baud
        self._pull: tuple[int, Moment] | None = None
        self._lost_reply: int | None = None
        self._last_on_air: tuple[int, bytes, bytes | None] | None = None
        self._table: dict[int, tuple[range | tuple[int, ...], Handler]] = {
            0x15: ((1,), self._set_baud),
            0x3A: ((1,), lambda data: require(data == b"A", "only type A is fitted")),
            0x05: ((1, 3), self._set_antenna),
            0x6A: ((1,), self._set_led),
            0x1D: ((1,), lambda data: self.beeps.append(data[0] * 10)),
            0x16: ((0,), lambda _: self.model),
            0x17: ((0,), lambda _: self.serial),
            0x13: ((2,), self._set_address),
            0x14: ((0,), lambda _: self.address.to_bytes(2, "big")),
            0x83: ((7,), self._load_key),
            0x19: ((1,), lambda data: self._reset_sam(data[0] >> 4, data[0] & 0x0F)),
            0x1A: (range(2, 263), lambda data: self._sam_apdu(data[0], data[1:])),
            0x36: ((1,), self._set_sam_rate),
            0x37: ((0,), lambda _: self._reset_sam(0, self._sam_rate)),
            0x38: (range(1, 262), lambda data: self._sam_apdu(0, data)),
        }
        self.restart()

    def restart(self) -> None:
        """A power cut or the watchdog: the rate, the key4 keys and any session are lost."""
        self.baud = self._power_up_baud
        self.leds = {1: False, 2: False}
        self.field.switch(False)
        self.field.switch(True)
        self._air = CardCommands(self.field, self.auto_uid)
        self._decoder = frames.Decoder(self.wide)
        self._unasked = b""
        self._sam_rate = 0
        self._ready_sams: set[int] = set()

    @property
    def card(self) -> Card | None:
        return self.field.cards[0] if self.field.cards else None

    @property
    def air_us(self) -> int:
        """How long the last command took on the air. Worked out only when asked, to keep polls cheap."""
        if self._last_on_air is None:
            return 0
        return air_time.command_us(
            *self._last_on_air, [card.uid for card in self.field.answered], self.auto_uid
        )

    def present(self, *cards: Card | None) -> None:
        """Put these cards on the reader, in place of what was there. None leaves it empty."""
        arrived = [card for card in cards if card and card not in self.field.cards]
        self.field.present([card for card in cards if card])
        if self.auto_uid and self.field.on:
            for card in arrived:
                self._unasked += b"\xaa\x55" + card.uid + bytes([reduce(xor, card.uid)])

    def pull_card(self, operation: int, moment: Moment = "before") -> None:
        """Take the card away at the Nth card operation from now, counting from 1. That operation fails.

        "before": it never reaches the card. "during": what it writes is garbled. "after": it takes effect.
        """
        self._pull = (self.operations + operation, moment)

    def lose_reply(self, operation: int = 1) -> None:
        """Carry out the Nth card operation from now, but send no reply."""
        self._lost_reply = self.operations + operation

    def unasked(self) -> bytes:
        """The sibling's AA 55 frames so far. Those that nobody collects go out before the next reply."""
        data, self._unasked = self._unasked, b""
        return b"" if self.unplugged else data

    def feed(self, byte: int, baud: int | None = None) -> bytes | None:
        """Take one byte, sent at `baud` if given. Returns the reply that it completes, at that same rate."""
        if self.unplugged or baud not in (None, self.baud):
            return None
        for frame in self._decoder.feed(bytes([byte])):
            if frame.kind == codec.REQUEST and frame.address in (_ANY_MODULE, _BROADCAST, self.address):
                status, data = self._execute(frame.command, bytes(frame.data))
                if self.operations == self._lost_reply:
                    self._lost_reply = None
                    return None
                return self.unasked() + frames.reply(self.address, frame.command, status, data, self.wide)
        return None

    def _execute(self, command: int, data: bytes) -> tuple[int, bytes]:
        self.log.append((command, data))
        self._last_on_air = None
        entry = self._table.get(command) or self._air.table.get(command)
        lacking = command in self.lacks or (command in _KEY4_COMMANDS and not self.key4)
        if entry is None or lacking or (self.auto_uid and command not in _SIBLING_COMMANDS):
            return UNKNOWN_COMMAND, b""
        lengths, handler = entry
        try:
            require(len(data) in lengths, "wrong length of data")
            if command in self._table:
                answer = handler(data) or b""
            else:
                self._last_on_air = (command, data, None)
                answer = self._over_the_air(handler, data) or b""
                self._last_on_air = (command, data, answer)
            require(self.wide or len(answer) <= _LONGEST_DATA, "the answer does not fit in a frame")
        except CardError as error:
            self.last_refusal = str(error)
            return self.failure_status, b""
        return 0, answer

    def _over_the_air(self, handler: Handler, data: bytes) -> bytes | None:
        self.operations += 1
        require(not self.clock_us or self.clock_us() - self._on_at_us >= _WAKE_US, "no card is awake yet")
        if self._pull is None or self._pull[0] != self.operations:
            return handler(data)
        moment = self._pull[1]
        for card in self.field.cards:
            card.tearing = moment == "during"
        try:
            if moment != "before":
                handler(data)
        finally:
            self.present(None)
        raise CardError("the card was pulled away")

    def _set_baud(self, data: bytes) -> None:
        require(data[0] in _RATES, "unknown rate")
        self.baud = _RATES[data[0]]

    def _set_antenna(self, data: bytes) -> None:
        if data[0] & 0x04:  # resetting the RF chip drops the field
            self.field.switch(False)
        on = bool(data[0] & 0x01)
        if self.clock_us is None:
            self.field.switch(on)
        elif self.field.on and not on:
            self._off_at_us = self.clock_us()
            self.field.on = False  # the cards live on their charge for a while
        elif on and not self.field.on:
            self._on_at_us = self.clock_us()
            if self._on_at_us - self._off_at_us >= _RESET_US:
                self.field.switch(False)
            self.field.switch(True)

    def _set_led(self, data: bytes) -> None:
        require(data[0] <= 3, "unknown LED state")
        self.leds[1 if data[0] in (0, 3) else 2] = data[0] >= 2

    def _set_address(self, data: bytes) -> None:
        self.address = int.from_bytes(data, "big")

    def _load_key(self, data: bytes) -> None:
        require(data[0] < KEY_SLOTS, "key4 has sectors 0 to 9")
        self._air.keys[data[0]] = data[1:]
        self.key_loads += 1

    def _set_sam_rate(self, data: bytes) -> None:
        require(data[0] in _SAM_RATES, "unknown SAM rate")
        self._sam_rate = data[0]

    def _reset_sam(self, slot: int, rate: int) -> bytes:
        self._ready_sams.discard(slot)
        require(slot in self.sams and self.sams[slot].baud == _SAM_RATES.get(rate), "no SAM at that rate")
        self._ready_sams.add(slot)
        return self.sams[slot].atr

    def _sam_apdu(self, slot: int, apdu: bytes) -> bytes:
        require(slot in self._ready_sams, "the SAM has not been reset")
        return self.sams[slot].apdu(apdu)
