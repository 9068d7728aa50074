"""The real firmware on the unix port, as a Pico W whose Wi-Fi leads to loopback."""

import io
import subprocess
import sys
import time
from unittest.mock import patch

from host_tests.board.rig import Door
from host_tests.network.brokers import free_port, wait
from tapgate_tools.site import Site, network, presence

TAPGATE = (sys.executable, "-m", "tapgate_tools")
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

    def wait(self, until):
        """Virtual time is held to ten times the PC's, which the broker and the hub keep."""
        return wait(until, lambda: (self.run(100), time.sleep(0.01)))

    def inbound_topic(self):
        with Site.read(self.office.folder) as site:
            return f"tapgate/{network.topic_name(site, 'main')}/in"

    def is_online(self):
        return "main" in (presence.read(self.office.folder) or {})

    def beside(self, *words):
        """Run a command that waits for the door. Returns its exit status."""
        with subprocess.Popen([*TAPGATE, "--site", self.office.folder, *words]) as command:
            self.wait(lambda: command.poll() is not None)
        return command.returncode


class Serve:
    """`tapgate serve`, in a process of its own."""

    def __init__(self, folder, *options):
        self._command = [*TAPGATE, "--site", folder, "serve", *options]
        self._command += ["--listen", f"127.0.0.1:{free_port()}"]
        self._output = folder.parent / f"{folder.name}-serve.txt"
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait()

    def start(self):
        with self._output.open("ab") as output:
            self.process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def said(self):
        return self._output.read_text("utf-8")
