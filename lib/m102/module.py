"""One module on a link: finding it, and calling a command by its code."""

from m102 import frames
from m102.compat import const
from m102.errors import BadFrame, M102Error, NoReply, Refused
from m102.link import BAD_FRAME, NO_REPLY, Link

RATES = (9600, 14400, 19200, 28800, 38400, 57600, 115200)  # command 15 numbers them from 1
FAST = const(115200)
PROBE_MS = const(40)

_ANTENNA = const(0x05)
_SET_BAUD = const(0x15)


class Module:
    """Address 0 reaches any module, so it serves only where the link has just one."""

    def __init__(self, link: Link, address: int = 0) -> None:
        if not 0 <= address <= 0xFFFF:
            raise ValueError("a module's address is 0 to 65535")
        self.link = link
        self.address = address
        self.wide = False  # two-byte lengths
        self.timeout_ms = 500

    def connect(self, rates: "tuple[int, ...]" = (19200,), timeout_ms: int = 150) -> None:
        """Find the module at 115200 baud or one of `rates`, with either length, and move it to 115200."""
        for wide in (self.wide, not self.wide):
            self.wide = wide
            for rate in (FAST,) + rates:
                # The reply may come at either rate, so only an answer at the new one counts.
                if rate != FAST:
                    self.probe(rate, timeout_ms)
                if self.probe(FAST, timeout_ms):
                    return
        self.wide = not self.wide
        raise NoReply("no module answers")

    def probe(self, rate: int, timeout_ms: int = PROBE_MS) -> bool:
        """Ask at `rate` for 115200 baud, where the link ends up. True if an answer came."""
        self.link.set_baud(rate)
        try:
            return self.exchange(_SET_BAUD, self.prepare(_SET_BAUD, b"\x07"), timeout_ms) >= 0
        finally:
            self.link.set_baud(FAST)

    def cycle_field(self) -> None:
        """Reset every card in the field, whatever state it is in. Raises nothing."""
        for mode in (b"\x00", b"\x01"):
            self.exchange(_ANTENNA, self.prepare(_ANTENNA, mode), self.timeout_ms)
            self.link.pause()  # ISO 14443-3 gives a card 5.1 ms to lose its power, and 5 ms to wake up

    def prepare(self, command: int, data: bytes = b"") -> bytes:
        return frames.request(self.address, command, data, self.wide)

    def exchange(self, command: int, request: bytes, timeout_ms: int) -> int:
        """Send a prepared request and return what Link.receive does. Allocates nothing."""
        self.link.send(request, self.address, self.wide)
        return self.link.receive(command, timeout_ms)

    def call(self, command: int, data: bytes = b"", timeout_ms: "int | None" = None) -> bytes:
        """Return the reply's data. A request is never sent twice: it may have changed a card."""
        status = self.exchange(command, self.prepare(command, data), timeout_ms or self.timeout_ms)
        if status:
            raise failure(command, status)
        return self.link.data()


def failure(command: int, status: int) -> M102Error:
    """For what Link.receive has returned, if that is not 0."""
    if status == NO_REPLY:
        return NoReply(f"no reply to command {command:02X}")
    if status == BAD_FRAME:
        return BadFrame(f"a damaged reply to command {command:02X}")
    return Refused(command, status)
