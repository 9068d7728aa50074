"""One reader at the door: keeping its module alive, and noticing a new card on it.

While nothing happens this allocates nothing, and a dead module costs one short probe now and then.
"""

from m102.compat import TICKS_MASK, const
from m102.errors import M102Error, NoReply
from m102.link import Link
from m102.module import FAST, Module
from tapgate.layout import CLASSIC, CREDENTIAL_BLOCK, CREDENTIAL_SECTOR
from tapgate.signals import BUZZER, GREEN, RED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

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
_FIRST_PROBES = const(4)  # both rates with both lengths
_PROBE_GAP_MS = const(150)
_ANTENNA_GAP_MS = const(1000)
_ABSENCE_MS = const(600)  # a card unseen for less than this never left
_MAX_HELD = const(3)


class Held:
    """A card that has had its answer and is still on the reader."""

    def __init__(self, uid: bytes) -> None:
        self.uid = uid
        self.absent_ms = 0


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
        self.has_key4 = False
        self.atqa = 0
        self.uid = b""
        self.release_card: Callable[[], None] | None = None  # to be called before the next request
        self._sectors = sectors
        self.configure(key, settings)
        self._held: list[Held] = []
        self._authenticating = False
        self._beep = self._broken_uid = b""
        self._broken_reads = self._broken_at = 0
        self._misses = 0
        self._probes = 0
        self._wait_ms = 0
        self._shown = 0

    def configure(self, key: bytes, settings: "dict[str, Any]") -> None:
        """Take a new key and settings. Cards that have had their answer do not get another."""
        self._key = key
        self._request_mode = b"\xd2" if settings["clone_check"] else b"\x52"
        self._classic = CLASSIC in settings["cards"]
        if self.ready:
            self._set_up()

    def poll(self, elapsed_ms: int, busy: bool) -> bool:
        """True if a new card is selected; `uid` and `atqa` then describe it. While `busy`, it has to wait."""
        self._wait_ms = max(0, self._wait_ms - elapsed_ms)
        if not self.ready:
            if not self._wait_ms:
                self._look_for_module()
            return False
        held = self._held
        if held:
            self._age_held_cards(elapsed_ms)
        # A module may restart with its field off and give no sign of it. A held card would seem to leave.
        if not self._wait_ms or (held and held[-1].absent_ms >= _ABSENCE_MS // 2):
            self._wait_ms = _ANTENNA_GAP_MS
            self.exchange(_ANTENNA, self._antenna_on, _TIMEOUT_MS)

        status = self._select()
        if status < 0:
            self._miss()
            return False
        self._misses = 0
        self.faulty = False
        if status:
            return False
        link = self.link
        size = link.data_size()
        for card in held:
            if len(card.uid) == size and link.frame.startswith(card.uid, link.data_at):
                card.absent_ms = 0
                return False
        if busy or size not in (4, 7, 10):
            return False
        # Every step before the next request adds to the tap, so the usual one goes out at once.
        self._authenticating = self.has_key4 and self._classic and self.atqa & DESFIRE_ATQA != DESFIRE_ATQA
        if self._authenticating:
            link.send(self._authenticate[CREDENTIAL_SECTOR], self.address, self.wide)
        self.uid = bytes(link.frame[link.data_at : link.data_at + size])
        return True

    def hold(self) -> None:
        """Ignore the selected card until it has been taken away."""
        if len(self._held) == _MAX_HELD:
            self._held.pop(0)
        self._held.append(Held(self.uid))
        self._broken_uid = b""

    def broken_reads(self, one_more: bool = False) -> int:
        """How often in a row reading the selected card has just broken off."""
        now = self.link.ticks_ms()
        if self.uid != self._broken_uid or (now - self._broken_at) & TICKS_MASK >= _ABSENCE_MS:
            self._broken_reads = 0
        if one_more:
            self._broken_reads += 1
            self._broken_uid = self.uid
            self._broken_at = now
        return self._broken_reads

    def reselect(self) -> None:
        """Start again with the same card, as a failure requires. Raises M102Error if it has gone."""
        for _ in range(2):  # a card that is awake sleeps through the first request
            if self._select() == 0 and self.link.data() == self.uid:
                return
        raise NoReply("the card has gone")

    def load_keys(self) -> None:
        for sector in self._sectors:
            self.call(_LOAD_KEY, bytes((sector,)) + self._key)

    def start_authentication(self, sector: int, key: bytes) -> int:
        """Send the request to open a Classic sector with key A, and return the command to receive."""
        if self._authenticating:  # poll() has sent it
            self._authenticating = False
            return _AUTHENTICATE_KEY4
        if self.has_key4 and key is self._key:
            command = _AUTHENTICATE_KEY4
            request = self._authenticate[sector]
        else:
            command = _AUTHENTICATE
            request = self.prepare(command, bytes((_KEY_A, sector * 4)) + key)
            if sector == CREDENTIAL_SECTOR:  # always the first. Only older models need the select.
                self.exchange(_SELECT, self.prepare(_SELECT, self.uid), _TIMEOUT_MS)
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

    def _select(self) -> int:
        """Leave a card's UID in the link's frame and return 0, or return what went wrong."""
        if self.release_card:
            self.release_card()
            self.release_card = None
        link = self.link
        link.send(self._request, self.address, self.wide)
        status = link.receive(_REQUEST, _TIMEOUT_MS)
        if status:
            return status
        link.send(self._anticollision, self.address, self.wide)
        self.atqa = link.frame[link.data_at] | link.frame[link.data_at + 1] << 8  # not yet overwritten
        status = link.receive(_ANTICOLLISION, _TIMEOUT_MS)
        if status > 0 and self.atqa == 0x44 and not self.has_key4:  # older models select these apart
            self.exchange(_REQUEST, self._request, _TIMEOUT_MS)
            return self.exchange(_ULTRALIGHT_SELECT, self._ultralight_select, _TIMEOUT_MS)
        return status

    def _age_held_cards(self, elapsed_ms: int) -> None:
        # Time in which we could not look does not count, or a reader fault would charge a fare again.
        for card in self._held:
            card.absent_ms += 0 if self._misses else min(elapsed_ms, _ABSENCE_MS // 4)
        for card in self._held:
            if card.absent_ms >= _ABSENCE_MS:
                self._held.remove(card)
                break

    def _miss(self) -> None:
        self._misses += 1
        if self._misses >= _MAX_MISSES:
            self.ready = False
            self.faulty = True
            self._probes = self._wait_ms = 0

    def _look_for_module(self) -> None:
        fast = self._probes & 1  # a probe at 19200 may move the module and lose its reply, so 115200 follows
        self._probes += 1
        if self.probe(FAST if fast else 19200) and (fast or self.probe(FAST)):
            self._set_up()
            return
        if fast:
            self.wide = not self.wide
        if self._probes >= _FIRST_PROBES:
            self.faulty = True
            self._wait_ms = _PROBE_GAP_MS

    def _set_up(self) -> None:
        prepare = self.prepare
        self._antenna_on = prepare(_ANTENNA, b"\x01")
        self._request = prepare(_REQUEST, self._request_mode)
        self._anticollision = prepare(_ANTICOLLISION, b"\x04")
        self._ultralight_select = prepare(_ULTRALIGHT_SELECT)
        self._leds = [prepare(_LED, bytes((code,))) for code in range(4)]
        self._beep = prepare(_BEEP, b"\x08")
        self._authenticate = {
            sector: prepare(_AUTHENTICATE_KEY4, bytes((_KEY_A, sector))) for sector in self._sectors
        }
        self.read_credential = prepare(_READ, bytes((CREDENTIAL_BLOCK,)))
        self._shown = self._wait_ms = 0
        self._misses = 1  # trusted once it has answered a poll
        self.ready = True
        self.has_key4 = False
        for _ in range(2):  # one lost reply must not put the key on the wire at every tap
            try:
                self.load_keys()
            except M102Error:
                continue
            self.has_key4 = True
            break
