"""As much of a Pico W's `network` as the firmware uses. Sockets are the PC's own.

There is no network in range until a test sets `access_point`, so a simulated door dials nothing.
"""

import outside

STA_IF = 0
STAT_IDLE, STAT_GOT_IP, STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD = 0, 3, -2, -3
_START_MS = 800


class WLAN:
    PM_NONE = 0x10
    started = False

    def __init__(self, interface: int) -> None:
        self.disconnect()

    def active(self, on: bool) -> None:
        if not WLAN.started:
            outside.sleep_ms(_START_MS)
        WLAN.started = True

    def config(self, pm: int) -> None:
        pass

    def connect(self, name: str, password: str) -> None:
        in_range, right_password = outside.call("access_point") or (None, None)  # type: ignore[misc]
        if name != in_range:
            self._status = STAT_NO_AP_FOUND
        else:
            self._status = STAT_GOT_IP if password == right_password else STAT_WRONG_PASSWORD

    def disconnect(self) -> None:
        self._status = STAT_IDLE

    def status(self) -> int:
        return self._status

    def isconnected(self) -> bool:
        return self._status == STAT_GOT_IP
