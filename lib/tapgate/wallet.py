"""Reaching the card that a stranger's hides. A reader always finds the same one of two cards first.

No one way works on every module, so three are tried, the gentlest first.
"""

from m102.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tapgate.station import Station

_HALT = const(0x29)
_ACTIVATE = const(0x53)


class Wallet:
    """`strangers` are the UIDs that have been passed over."""

    def __init__(self, station: "Station") -> None:
        self._station = station
        self._parked = False
        self.strangers: list[bytes] = []
        self.has_next = False  # another card is selected, and has not been read yet

    def select_next(self) -> bytes:
        """Put the selected card aside, and return the UID of the one that is selected instead, if any."""
        station = self._station
        self.strangers.append(station.uid)
        for put_aside in (self._leave_selected, self._halt, self._park):
            if not put_aside() or station.select():
                break
            if (uid := station.link.data()) not in self.strangers:
                return uid
        return b""

    def close(self) -> None:
        """Let every card be seen again."""
        self._station.wake_halted(True)
        if self._parked:
            self._station.cycle_field()

    def _leave_selected(self) -> bool:
        """By ISO 14443-3, a selected card sleeps through the next request."""
        return True

    def _halt(self) -> bool:
        """For a module that can ask without waking a halted card. By its manual, an M102 cannot."""
        station = self._station
        station.finish_selecting(station.link.data())
        station.exchange(_HALT, station.prepare(_HALT), station.timeout_ms)
        station.wake_halted(False)
        return True

    def _park(self) -> bool:
        """A bank card or a phone hears no request while its ISO 14443-4 session lasts."""
        station = self._station
        status = station.exchange(
            _ACTIVATE, station.prepare(_ACTIVATE, station.wake_mode), station.timeout_ms
        )
        self._parked = self._parked or status <= 0  # with no reply it may have worked
        return status == 0
