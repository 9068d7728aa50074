"""Runs a Mosquitto in which each door has its own password and can reach only its own topics."""

import base64
import ctypes
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from tapgate_tools.errors import ToolError
from tapgate_tools.site.network import Login
from tapgate_tools.site.network_config import Endpoint

LOOPBACK = "127.0.0.1"
HUB_USER, HOME_ASSISTANT_USER = "hub", "homeassistant"

# Package managers put it where a user's PATH does not look.
_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin", r"C:\Program Files\mosquitto")
_HASH_ROUNDS = 101  # as mosquitto_passwd 2.0
_PR_SET_PDEATHSIG = 1
_ACL = f"""\
pattern read tapgate/%u/in
pattern write tapgate/%u/out
pattern write tapgate/%u/gone

user {HUB_USER}
topic readwrite tapgate/#
topic readwrite homeassistant/#

user {HOME_ASSISTANT_USER}
topic readwrite homeassistant/#
topic read tapgate/home/#
topic write tapgate/home/+/+/open
"""


def find() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path=os.pathsep.join(_FOLDERS))


def is_own_address(host: str) -> bool:
    with socket.socket() as probe:
        try:
            probe.bind((host, 0))
        except OSError:
            return False
    return True


class Mosquitto:
    """It listens on loopback, for the hub, and on the doors' address while this PC has that address."""

    def __init__(self) -> None:
        program = find()
        if program is None:
            raise ToolError(
                "The doors need a broker, and Mosquitto is not installed; install it (`sudo apt install "
                "mosquitto`, `brew install mosquitto`, or from mosquitto.org), or name another with --broker."
            )
        self._program = program
        self._folder = Path(tempfile.mkdtemp(prefix="tapgate-mosquitto-"))
        self._process: subprocess.Popen[bytes] | None = None
        self._listeners: list[Endpoint] = []
        self._logins: list[Login] = []

    def keep_running(self, listeners: list[Endpoint], logins: list[Login]) -> None:
        """Start it, or bring it up to date. It dies with the thread that calls this."""
        new_logins, self._logins = logins != self._logins, logins
        if new_logins:
            (self._folder / "passwords").write_text("".join(map(_password_line, logins)), "utf-8")
        if self._process and self._process.poll() is None and listeners == self._listeners:
            if not new_logins:
                return
            if hasattr(signal, "SIGHUP"):  # it reads its files again, and drops those who are not in them
                return self._process.send_signal(signal.SIGHUP)
        self._stop()
        self._start(listeners)

    def close(self) -> None:
        self._stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _start(self, listeners: list[Endpoint]) -> None:
        for listener in listeners:
            _check_free(listener)
        folder, self._listeners = self._folder, listeners
        (folder / "acl").write_text(_ACL)
        (folder / "mosquitto.conf").write_text("\n".join(self._settings(listeners)) + "\n", "utf-8")
        for path in folder.iterdir():
            path.chmod(0o600)
        with (folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [self._program, "-c", str(folder / "mosquitto.conf")],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the hub, which first says goodbye through the broker
                preexec_fn=_die_with_parent if sys.platform == "linux" else None,
            )
        while not _answers(listeners[0]):
            try:
                self._process.wait(0.02)
            except subprocess.TimeoutExpired:
                continue
            said = " ".join((folder / "log").read_text("utf-8", "replace").split())[-200:]
            raise ToolError(f"Mosquitto did not start ({said}); it must be version 2.0 or later.")

    def _settings(self, listeners: list[Endpoint]) -> Iterable[str]:
        yield from (
            "allow_anonymous false",
            "log_type error",
            "set_tcp_nodelay true",
            "max_packet_size 65536",
        )
        yield from (f"password_file {self._folder / 'passwords'}", f"acl_file {self._folder / 'acl'}")
        if os.name == "posix" and os.getuid() == 0:  # it would become a user who cannot read these files
            yield "user root"
        for listener in listeners:
            yield f"listener {listener.port} {listener.host}"
            yield "use_username_as_clientid true"  # or one door could throw another out by taking its id

    def _stop(self) -> None:
        if self._process:
            self._process.kill()  # it has nothing to save
            self._process.wait()
        self._process = None


def _die_with_parent() -> None:
    """Or a hub that is killed would leave its broker holding the port."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _password_line(login: Login) -> str:
    salt = os.urandom(12)
    digest = hashlib.pbkdf2_hmac("sha512", login.password.encode(), salt, _HASH_ROUNDS)
    salt_text, digest_text = base64.b64encode(salt).decode(), base64.b64encode(digest).decode()
    return f"{login.user}:$7${_HASH_ROUNDS}${salt_text}${digest_text}\n"


def _check_free(listener: Endpoint) -> None:
    try:
        socket.create_server(listener).close()
    except OSError as error:
        raise ToolError(
            f"Mosquitto cannot listen on {listener} ({os.strerror(error.errno or 0)}); if a broker runs "
            f"there, use it with --broker {listener}, or choose another port under [network] in site.toml."
        ) from None


def _answers(listener: Endpoint) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(listener) == 0
