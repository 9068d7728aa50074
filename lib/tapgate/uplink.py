"""Keeps a door on its Wi-Fi and its broker, a step at a time. Only a reply proves that the link is there."""

from m102.compat import const
from tapgate.mqtt import Client, LinkError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EINPROGRESS = (36, 115, 119)  # on macOS, on a Pico or Linux, and on an ESP32
_LOOK_MS = const(100)
_JOIN_MS = const(20_000)
_FIRST_REST_MS = const(500)
_LONGEST_REST_MS = const(16_000)
_STEADY_MS = const(30_000)
_FAILURES_TO_REJOIN = const(6)


class Uplink:
    """`trouble` is why the last try failed: "wifi", "unreachable", or the word of a LinkError."""

    def __init__(self, settings: "dict[str, Any]", wlan: "Any", sockets: "Any") -> None:
        self.client = Client(settings["name"])
        self.trouble: str | None = None
        self._wlan, self._sockets = wlan, sockets
        self._wifi, self._broker, self._logins = settings["wifi"], settings["broker"], settings["logins"]
        self._joining_ms = self._up_ms = self._failures = 0
        self._rest_ms, self._next_rest_ms = 2 * _LOOK_MS, _FIRST_REST_MS
        # Doors that lose one broker together must not all come back in the same moment.
        self._own_delay_ms = int(settings["name"][-2:], 16)
        self._hang_up(True)  # a link outlives a soft reset, but the settings may be new

    def connect(self, elapsed_ms: int) -> bool:
        """One step towards an open client. True if it allocated."""
        self._rest_ms -= elapsed_ms
        if self._rest_ms > 0:
            return False
        self._rest_ms = _LOOK_MS
        if self._wlan.isconnected():
            self._joining_ms = 0
            self._dial()
            return True
        if self._joining_ms == 0:
            self._wlan.connect(*self._wifi)
        self._joining_ms += _LOOK_MS
        if self._joining_ms > _JOIN_MS:
            raise LinkError("wifi")
        return self._joining_ms == _LOOK_MS

    def step(self, elapsed_ms: int) -> "bytes | None":
        if self._up_ms < _STEADY_MS:
            self._up_ms += elapsed_ms if self.client.subscribed else 0
        else:
            self._failures, self._next_rest_ms = 0, _FIRST_REST_MS
        return self.client.step(elapsed_ms)

    def fail(self, error: Exception) -> None:
        """Hang up after any failure of the link, and rest for longer each time."""
        dialled = self.client.socket is not None
        self.trouble = error.args[0] if isinstance(error, LinkError) else "unreachable" if dialled else "wifi"
        self._rest_ms = self._next_rest_ms + self._own_delay_ms
        self._next_rest_ms = min(2 * self._next_rest_ms, _LONGEST_REST_MS)
        self._joining_ms = self._up_ms = 0
        self._failures += 1
        if self.trouble in ("refused", "forbidden"):  # a door is not told who runs its broker
            self._logins = self._logins[1:] + self._logins[:1]
        # A Pico W can claim a link that is gone, and an ESP32 that is still trying refuses `connect`.
        self._hang_up(self.trouble == "wifi" or self._failures % _FAILURES_TO_REJOIN == 0)

    def _hang_up(self, wifi_too: bool) -> None:
        try:
            self.client.close()
            if wifi_too:
                self._wlan.disconnect()
        except (OSError, RuntimeError):
            pass

    def _dial(self) -> None:
        address = self._sockets.getaddrinfo(*self._broker)[0][-1]  # numeric, since a look-up would block
        socket = self._sockets.socket()
        self.client.open(socket, self._logins[0])
        socket.setblocking(False)
        try:
            socket.connect(address)
        except OSError as error:
            if error.args[0] not in _EINPROGRESS:
                raise
