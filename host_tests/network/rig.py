"""The real firmware on the unix port, as a Pico W whose Wi-Fi leads to loopback."""

import io
import time
from unittest.mock import patch

from host_tests.board.rig import Door

WIFI, WIFI_PASSWORD = "Workshop", "correct horse"


def keep_password(office, kind, password):
    with patch("sys.stdin", io.StringIO(password + "\r\n")):
        return office.attempt("network", "password", kind)


def site_text(broker, network="", door=""):
    return (
        f'[network]\nwifi = "{WIFI}"\nbroker = "{broker}"\n{network}\n'
        f'[doors.main]\nboard = "pico_w"\nallow = {{ everyone = "always" }}\n{door}\n'
    )


class OnlineDoor(Door):
    def __init__(self, folder, broker, network="", door="", **options):
        super().__init__(folder, **options)
        self.access_point = (WIFI, WIFI_PASSWORD)
        self.office.write_toml(site_text(broker, network, door))
        keep_password(self.office, "wifi", WIFI_PASSWORD)

    def _tick(self):
        """Virtual time is held to ten times the PC's, which the broker and the hub keep."""
        time.sleep(0.001)
