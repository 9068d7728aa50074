"""One reader at the door: keeping its module alive, and noticing a new card on it.

While nothing happens this allocates nothing, and a dead module costs one short probe now and then.
"""

from builtins import len  # a board finds a global much sooner than a builtin

from m102.compat import const
from m102.errors import M102Error, NoReply
from m102.frames import encode
from m102.link import UNFINISHED, Link
from m102.module import FAST, PROBE_MS, Module, failure
from tapgate.layout import CLASSIC, CREDENTIAL_BLOCK, CREDENTIAL_SECTOR
from tapgate.signals import BUZZER, GREEN, RED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tapgate.wallet import Wallet

_ANTENNA = const(0x05)
_BEEP = const(0x1D)
_ULTRALIGHT_SELECT = const(0x33)
_REQUEST = const(0x46)
_ANTICOLLISION = const(0x47)
_SELECT = const(0x48)
_AUTHENTICATE = const(0x4A)
_READ = const(0x4B)
_LED = const(0x6A)
_LOAD_KEY = const(0x83)
_AUTHENTICATE_KEY4 = const(0x84)

DESFIRE_ATQA = const(0x300)  # both bits
_KEY_A = const(0x60)

_TIMEOUT_MS = const(150)
_MAX_MISSES = const(3)
_ROUND = const(4)  # of probes: both rates with both lengths
_PATIENT_ROUNDS = const(8)  # one in so many waits for a slow module, and holds up the other reader
_PROBE_GAP_MS = const(150)
_ANTENNA_GAP_MS = const(1000)
_ABSENCE_MS = const(600)  # a card unseen for less than this never left
_MAX_HELD = const(3)
_MAX_REQUEST = const(144)  # a DESFire's longest frame, with every byte escaped
_MAX_STRANGERS = const(2)  # that are passed over in one wallet
_RANDOM = b"\x08"  # ISO 14443-3: a 4-byte UID that starts so is made up anew in each field


def is_random(uid: bytes) -> bool:
    return len(uid) == 4 and uid.startswith(_RANDOM)


class Held:
    """A card that has had its answer and is still on the reader, with the strangers in its wallet."""

    def __init__(self, uid: bytes) -> None:
        self.uid = uid  # empty for a stranger
        self.strangers: list[bytes] = []
        self.absent_ms = 0

    def is_in(self, frame: bytearray, at: int, size: int) -> bool:
        if len(self.uid) == size and frame.startswith(self.uid, at):
            return True
        for uid in self.strangers:
            if len(uid) == size and frame.startswith(_RANDOM if is_random(uid) else uid, at):
                return True
        return False


class Station(Module):
    def __init__(
        self,
        link: Link,
        address: int,
        direction: int,
        key: bytes,
        sectors: "tuple[int, ...]",
        settings: "dict[str, Any]",
    ) -> None:
        Module.__init__(self, link, address)
        self.timeout_ms = _TIMEOUT_MS
        self.direction = direction
        self.ready = False
        self.faulty = False
        self.starting = True  # until we have seen what lay on the reader before we ran
        self.has_key4 = False
        self.three_block_tries = 0  # failures that are left before command 22 counts as missing
        self.atqa = 0
        self.uid = b""
        self.release_card: Callable[[], None] | None = None  # to be called before the next request
        self._sectors = sectors
        self._key = key
        self.configure(key, settings)
        self._held: list[Held] = []
        self._wallet: Wallet | None = None
        self._needs_select = False
        self._sent_ahead = 0  # the command that `select` has sent for the tap, if any
        self._empty_polls = 0
        self._out: Any = memoryview(bytearray(_MAX_REQUEST))
        self._beep = self._broken_uid = b""
        self._broken_reads = self._broken_ms = 0
        self._misses = 0
        self._probes = 0
        self._wait_ms = 0
        self._shown = 0

    def configure(self, key: bytes, settings: "dict[str, Any]") -> None:
        """Take a new key and settings. Cards that have had their answer do not get another."""
        is_new = key != self._key
        self._key = key
        self._clone_check = 0x80 if settings["clone_check"] else 0
        self._classic = CLASSIC in settings["cards"]
        self.wake_halted(True)
        if self.ready and is_new:
            self.load_keys()

    def poll(self, elapsed_ms: int, busy: bool) -> bool:
        """True if a new card is selected; `uid` and `atqa` then describe it. While `busy`, it has to wait."""
        self._wait_ms = max(0, self._wait_ms - elapsed_ms)
        if not self.ready:
            if not self._wait_ms:
                self._look_for_module()
            return False
        if self._wallet:
            if self._wallet.has_next and not busy:
                self._wallet.has_next = False
                return True
            self._wallet.close()
            self._wallet = None
        held = self._held
        if held or self._broken_reads:
            self._age_cards(elapsed_ms)
        # A module may restart with its field off and give no sign of it. A held card would seem to leave.
        if not self._wait_ms or (held and held[-1].absent_ms >= _ABSENCE_MS // 2):
            self._wait_ms = _ANTENNA_GAP_MS
            self.exchange(_ANTENNA, self._antenna_on, _TIMEOUT_MS)
        if self.starting:
            self._hold_what_lies_there()
            return False

        # A card that lies on the reader misses one poll at most, so after two the next is a new one.
        status = self.select(not busy and (self._empty_polls == 2 or not held))
        if status < 0:
            self._miss()
            return False
        self._misses = 0
        self.faulty = False
        if status:
            self._empty_polls = min(2, self._empty_polls + 1)
            return False
        self._empty_polls = 0
        link = self.link
        size = link.data_size()
        for card in held:
            if card.is_in(link.frame, link.data_at, size):
                card.absent_ms = 0
                break
        else:
            if size in (4, 7, 10) and not busy:
                self.uid = link.data()
                return True
        if self._sent_ahead:
            link.receive(self._sent_ahead, _TIMEOUT_MS)
        return False

    def call(self, command: int, data: bytes = b"", timeout_ms: "int | None" = None) -> bytes:
        self.start(command, data)
        return self.finish(command, timeout_ms)

    def start(self, command: int, data: bytes = b"") -> None:
        """The first half of `call`, for a caller with work to do while the reply is on the wire."""
        size = encode(self._out, self.address, command, -1, data, self.wide)  # much quicker than `prepare`
        self.link.send(self._out[:size] if size else self.prepare(command, data), self.address, self.wide)

    def finish(self, command: int, timeout_ms: "int | None" = None) -> bytes:
        status = self.link.receive(command, timeout_ms or self.timeout_ms)
        if status:
            raise failure(command, status)
        return self.link.data()

    def hold(self, is_stranger: bool = False) -> None:
        """Ignore the selected card until it has been taken away, and the wallet that it is in."""
        if len(self._held) == _MAX_HELD:
            self._held.pop(0)
        card = Held(b"" if is_stranger else self.uid)
        card.strangers = (self._wallet.strangers if self._wallet else []) + [self.uid] * is_stranger
        self._held.append(card)
        self._broken_reads = 0

    def forget(self, uid: bytes) -> None:
        """Read this held card again, as if it had just come."""
        self._held = [card for card in self._held if card.uid != uid]
        self.release_card = self.cycle_field  # an NTAG counts a new visit only then

    def pass_over(self) -> bool:
        """Look behind the selected card, a stranger. True if the verdict is left to a card that is there."""
        from tapgate.wallet import Wallet  # loaded at the first stranger

        wallet = self._wallet = self._wallet or Wallet(self)
        uid = wallet.select_next() if len(wallet.strangers) < _MAX_STRANGERS else b""
        if not uid:
            return False
        for card in self._held:
            if card.is_in(bytearray(uid), 0, len(uid)):
                if card.uid:  # it has had the verdict already
                    card.strangers = (card.strangers + wallet.strangers)[-_MAX_STRANGERS:]
                    card.absent_ms = 0
                return bool(card.uid)
        self.uid = uid
        wallet.has_next = True
        return True

    def broken_reads(self, one_more: bool = False) -> int:
        """How often in a row reading the selected card has just broken off."""
        if self.uid != self._broken_uid:
            self._broken_reads = 0
        if one_more:
            self._broken_reads += 1
            self._broken_uid = self.uid
            self._broken_ms = 0
        return self._broken_reads

    def reselect(self) -> None:
        """Start again with the same card, as a failure requires. Raises M102Error if it has gone."""
        for _ in range(2):  # a card that is awake sleeps through the first request
            if self.select() == 0:
                uid = self.link.data()
                if uid == self.uid or (is_random(uid) and is_random(self.uid)):
                    return
        raise NoReply("the card has gone")

    def wake_halted(self, wake: bool) -> None:
        self.wake_mode = b"\x52" if wake else b"\x26"
        self._request = self.prepare(_REQUEST, bytes((self.wake_mode[0] | self._clone_check,)))

    def finish_selecting(self, uid: bytes) -> None:
        if self._needs_select:  # only older models do
            self.exchange(_SELECT, self.prepare(_SELECT, uid), _TIMEOUT_MS)

    def check_keys(self) -> None:
        """For a card that failed with the module's key: a module that restarts may lose it, with no sign.

        Its key store may wear out, so only a card that opens to the key itself has it loaded again.
        """
        request = self.prepare(_AUTHENTICATE, bytes((_KEY_A, CREDENTIAL_BLOCK)) + self._key)
        status = self.exchange(_AUTHENTICATE, request, _TIMEOUT_MS)
        if status < 0:
            raise NoReply("no answer to the authentication")
        if status == 0:
            self.load_keys()
        self.reselect()

    def start_authentication(self, sector: int, key: bytes) -> int:
        """Send the request to open a Classic sector with key A, and return the command to receive."""
        command, sent = self._authentication, self._sent_ahead
        self._sent_ahead = 0
        if sent == command:
            return command
        if key is self._key:
            request = self._authenticate[sector]
        else:
            command = _AUTHENTICATE
            request = self.prepare(command, bytes((_KEY_A, sector * 4)) + key)
        if sent:
            if self.link.receive(sent, _TIMEOUT_MS, then=request) == 0:
                return command
        elif sector == CREDENTIAL_SECTOR:  # always the first
            self.finish_selecting(self.uid)
        self.link.send(request, self.address, self.wide)
        return command

    def show(self, outputs: int) -> None:
        """Drive the module's own LEDs (1 green, 2 red) and buzzer."""
        changed = outputs ^ self._shown
        self._shown = outputs
        if changed & GREEN:
            self.exchange(_LED, self._leds[3 if outputs & GREEN else 0], _TIMEOUT_MS)
        if changed & RED:
            self.exchange(_LED, self._leds[2 if outputs & RED else 1], _TIMEOUT_MS)
        if changed & outputs & BUZZER and self._beep and self.exchange(_BEEP, self._beep, _TIMEOUT_MS):
            self._beep = b""  # this model has none

    def select(self, for_tap: bool = False) -> int:
        """Leave a card's UID in the link's frame and return 0, or return what went wrong.

        Every pause adds to a tap, so `for_tap` sends a Classic card's next request at once. The caller
        must go on with `start_authentication`.
        """
        self._sent_ahead = 0
        if self.release_card:
            self.release_card()
            self.release_card = None
        link = self.link
        link.send(self._request, self.address, self.wide)
        status = link.receive(_REQUEST, _TIMEOUT_MS, then=self._anticollision)
        if status:
            return status
        self.atqa = link.frame[link.data_at] | link.frame[link.data_at + 1] << 8  # not yet overwritten
        if for_tap:  # a Classic tap is over before the exit needs another look
            link.attended = link.ticks_ms()
        if not (for_tap and self._classic and self.atqa & DESFIRE_ATQA != DESFIRE_ATQA):
            status = link.receive(_ANTICOLLISION, _TIMEOUT_MS)
        elif self._needs_select:
            status = self._select_ahead()
        else:
            status = link.receive(_ANTICOLLISION, _TIMEOUT_MS, then=self._authenticate[CREDENTIAL_SECTOR])
            self._sent_ahead = 0 if status else self._authentication
        if status > 0 and self.atqa == 0x44 and not self.has_key4:  # older models select these apart
            self.exchange(_REQUEST, self._request, _TIMEOUT_MS)
            return self.exchange(_ULTRALIGHT_SELECT, self._ultralight_select, _TIMEOUT_MS)
        return status

    def _select_ahead(self) -> int:
        """Receive the UID, and have an older model's select ready when the end of that reply comes."""
        link, size = self.link, 7 if self.atqa & 0x40 else 4
        status = link.receive(_ANTICOLLISION, _TIMEOUT_MS, size)
        if status == UNFINISHED:
            uid = link.frame[link.data_at : link.data_at + size]
            request = self._out[: encode(self._out, self.address, _SELECT, -1, uid, self.wide)]
            status = link.receive(_ANTICOLLISION, _TIMEOUT_MS, then=request)
            self._sent_ahead = 0 if status else _SELECT
        return status

    def _hold_what_lies_there(self) -> None:
        """Its release may be what reset the board, and would do so again."""
        wallet = Held(b"")
        for _ in range(2):  # two cards may take turns
            status = self.select()
            if status < 0:
                self._miss()
                return
            if status == 0:
                wallet.strangers.append(self.link.data())
        if wallet.strangers:
            self._held.append(wallet)
        self.starting = False

    def _age_cards(self, elapsed_ms: int) -> None:
        # Time in which we could not look does not count, or a reader fault would charge a fare again.
        unseen_ms = 0 if self._misses else min(elapsed_ms, _ABSENCE_MS // 4)
        self._broken_ms += unseen_ms
        if self._broken_ms >= _ABSENCE_MS:
            self._broken_reads = self._broken_ms = 0
        for card in self._held:
            card.absent_ms += unseen_ms
        for card in self._held:
            if card.absent_ms >= _ABSENCE_MS:
                self._held.remove(card)
                break

    def _miss(self) -> None:
        self._misses += 1
        if self._misses >= _MAX_MISSES:
            self.ready = False
            self.faulty = True
            self._probes = 2 * _ROUND  # past the patient round: most modules are quick
            self._wait_ms = 0

    def _look_for_module(self) -> None:
        link = self.link
        fast = self._probes & 1  # a probe at 19200 may move the module and lose its reply, so 115200 follows
        wait_ms = _TIMEOUT_MS if self._probes // _ROUND % _PATIENT_ROUNDS == 1 else PROBE_MS
        self._probes += 1
        was_spaced = link.spaced  # for the other reader's sake, perhaps
        link.set_spaced(True)
        if self.probe(FAST if fast else 19200, wait_ms) and (fast or self.probe(FAST, wait_ms)):
            self._set_up()
            link.set_spaced(was_spaced or self._holds_the_line())
            return
        link.set_spaced(was_spaced)
        if fast:
            self.wide = not self.wide
        if self._probes >= 2 * _ROUND:
            self.faulty = True
            self._wait_ms = _PROBE_GAP_MS

    def _set_up(self) -> None:
        prepare = self.prepare
        self._antenna_on = prepare(_ANTENNA, b"\x01")
        self._anticollision = prepare(_ANTICOLLISION, b"\x04")
        self._ultralight_select = prepare(_ULTRALIGHT_SELECT)
        self._leds = [prepare(_LED, bytes((code,))) for code in range(4)]
        self._beep = prepare(_BEEP, b"\x08")
        self.read_credential = prepare(_READ, bytes((CREDENTIAL_BLOCK,)))
        self.wake_halted(True)
        self._shown = self._wait_ms = 0
        self._misses = 1  # trusted once it has answered a poll
        self.ready = True
        self.three_block_tries = 2
        self.cycle_field()  # a DESFire that was left in its session would be deaf
        self.load_keys()
        # An M102 says yes to any select. A model that needs one finds no such card.
        self._needs_select = not self.has_key4 and (
            self.exchange(_SELECT, prepare(_SELECT, bytes(4)), _TIMEOUT_MS) != 0
        )

    def load_keys(self) -> None:
        self.has_key4 = False
        for _ in range(2):  # one lost reply must not put the key on the wire at every tap
            try:
                for sector in self._sectors:
                    self.call(_LOAD_KEY, bytes((sector,)) + self._key)
            except M102Error:
                continue
            self.has_key4 = True
            break
        self._authentication = command = _AUTHENTICATE_KEY4 if self.has_key4 else _AUTHENTICATE
        self._authenticate = {
            sector: self.prepare(
                command, bytes((_KEY_A, sector)) if self.has_key4 else bytes((_KEY_A, sector * 4)) + self._key
            )
            for sector in self._sectors
        }

    def _holds_the_line(self) -> bool:
        """True if the module misses a request that follows its reply at once, and only such a one."""
        link, request, address, wide = self.link, self._antenna_on, self.address, self.wide
        for _ in range(2):  # one lost reply proves nothing
            link.set_spaced(False)
            link.send(request, address, wide)
            for then in (request, request, request, None):  # no tap turns round faster than this
                status = link.receive(_ANTENNA, _TIMEOUT_MS, then=then)
                if status < 0:
                    break
                if status and then:
                    link.send(request, address, wide)
            else:
                return False
            link.set_spaced(True)
            if self.exchange(_ANTENNA, request, _TIMEOUT_MS) < 0:
                return False
        return True
