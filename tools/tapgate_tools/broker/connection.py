"""The hub's connection to a broker. It comes back by itself, and says once why it cannot."""

import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from tapgate_tools.errors import ToolError
from tapgate_tools.site.network import Login
from tapgate_tools.site.network_config import Endpoint

_KEEP_ALIVE_S = 10
_LONGEST_REST_S = 2
_GOODBYE_S = 1


class Route(NamedTuple):
    """How to reach a broker, and as whom."""

    endpoint: Endpoint
    login: Login | None
    tls: ssl.SSLContext | None = None


class Listener(Protocol):
    """Called on the connection's own thread."""

    def connected(self, connection: "Connection") -> None: ...

    def disconnected(self) -> None: ...

    def received(self, topic: str, payload: bytes, retained: bool) -> None: ...


def tls_context(authority: Path | None) -> ssl.SSLContext:
    """Checks the broker's certificate against this authority's, or else against the system's."""
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError:
        raise ToolError(f"Cannot read a certificate from {authority}; give --broker-ca a PEM file.") from None


class Connection:
    def __init__(
        self,
        route: Route,
        client_id: str,
        will: tuple[str, str],
        listener: Listener,
        say: Callable[[str], object],
    ) -> None:
        """`will` is a topic and a payload, which the broker keeps once this connection has ended."""
        self.route, self._will, self._listener, self._say = route, will, listener, say
        self._said = ""
        self._is_up = self._was_refused = self._is_closing = False
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id)
        if route.login:
            client.username_pw_set(*route.login)
        if route.tls:
            client.tls_set_context(route.tls)
        client.will_set(*will, retain=True)
        client.reconnect_delay_set(1, _LONGEST_REST_S)
        client.on_socket_open = _send_at_once
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message

    def open(self) -> None:
        self._client.connect_async(*self.route.endpoint, _KEEP_ALIVE_S)
        self._client.loop_start()

    def close(self) -> None:
        self._is_closing = True
        if self._is_up:  # a broker drops the will of a client that says goodbye
            with suppress(RuntimeError):
                self._client.publish(*self._will, retain=True).wait_for_publish(_GOODBYE_S)
        self._client.disconnect()
        self._client.loop_stop()

    def subscribe(self, topics: list[str]) -> None:
        self._client.subscribe([(topic, 0) for topic in topics])

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> None:
        """Dropped while the broker is away."""
        if self._is_up:
            self._client.publish(topic, payload, retain=retain)

    def _tell(self, sentence: str) -> None:
        if sentence != self._said and not self._is_closing:
            self._said = sentence
            self._say(sentence)

    def _on_connect(self, client: Client, data: None, flags: Any, reason: Any, properties: Any) -> None:
        self._was_refused = reason.is_failure
        if reason.is_failure:
            return self._tell(
                f"The broker at {self.route.endpoint} refused the hub ({reason}); check broker_user in "
                "site.toml, and run `tapgate network password broker`."
            )
        self._is_up = True
        self._tell(f"Connected to the broker at {self.route.endpoint}.")
        self._listener.connected(self)

    def _on_connect_fail(self, client: Client, data: None) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            problem = f"its certificate is not trusted: {error.verify_message}"
            advice = "use the name on it, and give its authority's certificate with --broker-ca"
        else:
            problem, advice = getattr(error, "strerror", None) or "no answer", "the hub keeps trying"
        self._tell(f"Cannot reach the broker at {self.route.endpoint} ({problem}); {advice}.")

    def _on_disconnect(self, *details: Any) -> None:
        if self._is_up:
            self._is_up = False
            self._tell(f"Lost the broker at {self.route.endpoint}; the hub keeps trying.")
            self._listener.disconnected()
        elif not self._was_refused:
            self._tell(
                f"The broker at {self.route.endpoint} hung up; check its port, and whether it has TLS."
            )

    def _on_message(self, client: Client, data: None, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        self._listener.received(topic, bytes(message.payload), message.retain)


def _send_at_once(client: Client, data: None, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
