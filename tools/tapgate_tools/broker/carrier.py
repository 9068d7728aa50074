"""Carries the hub's sealed messages through a broker, and tells Home Assistant what the hub learns."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from tapgate_tools.broker import home_assistant, mosquitto
from tapgate_tools.broker.connection import Connection, Route
from tapgate_tools.broker.home_assistant import HomeAssistant
from tapgate_tools.broker.mosquitto import LOOPBACK, Mosquitto
from tapgate_tools.errors import ToolError
from tapgate_tools.hub.hub import Hub, Listener
from tapgate_tools.site import Site, links, network
from tapgate_tools.site.events import Logged
from tapgate_tools.site.network import Login
from tapgate_tools.site.network_config import MQTT_PORT, Endpoint
from tapgate_tools.site.presence import DoorState

_LOOK_S = 0.5
_LOOKS_TO_A_ROLL_CALL = 20


class _Plan(NamedTuple):
    route: Route | None  # None: the site has no use for a broker
    addresses: dict[str, bytes]  # of the doors that may be online, by their names in topics
    # Only for a Mosquitto of our own.
    listener: Endpoint | None = None
    logins: tuple[Login, ...] = ()


def _plan(site: Site, other: Route | None) -> _Plan:
    settings = site.config.network
    # All doors, since one that site.toml has taken off the network stays on it until its next sync.
    addresses = {network.topic_name(site, door): links.address(site, door) for door in site.config.doors}
    if other:
        return _Plan(other._replace(login=network.shared_login(site)), addresses)
    if not settings or not (settings.wifi or settings.home_assistant):
        return _Plan(None, {})
    listener = settings.broker or Endpoint(LOOPBACK, MQTT_PORT)
    logins = [network.own_login(site, user) for user in (mosquitto.HUB_USER, *addresses)]
    if password := site.passwords.get(network.HOME_ASSISTANT):
        logins.append(Login(mosquitto.HOME_ASSISTANT_USER, password))
    return _Plan(Route(Endpoint(LOOPBACK, listener.port), logins[0]), addresses, listener, tuple(logins))


class BrokerCarrier(Listener):
    """`other` is a broker that someone else runs. Without it, a site with [network] gets a Mosquitto."""

    def __init__(self, hub: Hub, other: Route | None, open_door: Callable[[str], object]) -> None:
        self._hub, self._other, self._site_id = hub, other, hub.site.id
        self._lock = threading.RLock()  # the hub, the connection and `keep_up` each have a thread
        self._home = HomeAssistant(self._site_id, self._publish, open_door)
        self._connection: Connection | None = None
        self._mosquitto: Mosquitto | None = None
        self._heard: set[bytes] = set()  # the doors that are the hub's through this carrier
        self._inputs: object = None
        self._complaint = ""
        self._was_reachable = True
        self.site_changed(hub.site)

    # What the hub calls.

    def send(self, address: bytes, message: bytes) -> None:
        if name := self._names.get(address):
            self._publish(f"tapgate/{name}/in", message, False)

    def site_changed(self, site: Site) -> None:
        if self._inputs != (inputs := (site.config, site.passwords)):
            with self._lock:
                self._inputs, self._plan = inputs, _plan(site, self._other)
                self._names = {address: name for name, address in self._plan.addresses.items()}
                self._home.configure(site)

    def door_changed(self, door: str, state: DoorState | None) -> None:
        with self._lock:
            self._home.set_state(door, state)

    def event(self, event: Logged) -> None:
        with self._lock:
            self._home.report(event)

    # What the connection calls.

    def connected(self, connection: Connection) -> None:
        connection.subscribe(["tapgate/+/out", "tapgate/+/gone", *self._home.subscriptions])
        self._call_the_roll()
        with self._lock:
            self._home.announce()

    def disconnected(self) -> None:
        while self._heard:
            self._hub.lost(self._heard.pop())

    def received(self, topic: str, payload: bytes, retained: bool) -> None:
        name, _, leaf = topic.removeprefix("tapgate/").partition("/")
        address = self._plan.addresses.get(name)
        if address is None:
            with self._lock:
                self._home.receive(topic, payload, retained)
        elif leaf == "out" and not retained:
            self._heard.add(address)
            self._hub.heard(self, address, payload)
        elif leaf == "gone" and not retained:
            if address in self._heard:
                self._heard.discard(address)
                self._hub.lost(address)
            self._call(name)  # anyone on the broker could have said so

    # What keeps it going.

    def keep_up(self, stopping: threading.Event) -> None:
        looks = 0
        while not stopping.wait(_LOOK_S):
            try:
                self.follow_plan()
                self._complaint = ""
            except (ToolError, OSError) as error:
                if self._complaint != str(error):
                    self._complaint = str(error)
                    self._hub.warn(self._complaint)
            if (looks := looks + 1) % _LOOKS_TO_A_ROLL_CALL == 0:
                self._call_the_roll()

    def follow_plan(self) -> None:
        plan = self._plan
        if self._connection and self._connection.route != plan.route:
            self.close(mosquitto_too=plan.listener is None)
        if plan.listener:
            self._mosquitto = self._mosquitto or Mosquitto()
            self._mosquitto.keep_running(self._listeners(plan.listener), list(plan.logins))
        if plan.route and not self._connection:
            will = home_assistant.status_topic(self._site_id), home_assistant.OFFLINE
            self._connection = Connection(plan.route, f"tapgate{self._site_id}", will, self, self._hub.say)
            self._connection.open()

    def close(self, mosquitto_too: bool = True) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None
        if self._mosquitto and mosquitto_too:
            self._mosquitto.close()
            self._mosquitto = None

    def _listeners(self, doors: Endpoint) -> list[Endpoint]:
        is_reachable = mosquitto.is_own_address(doors.host)
        if self._was_reachable and not is_reachable:
            self._hub.warn(
                f"This PC does not have the address {doors.host}, so doors cannot reach its Mosquitto until "
                "it does; correct `broker` in site.toml, or name the broker that is there with --broker."
            )
        self._was_reachable = is_reachable
        own = Endpoint(LOOPBACK, doors.port)
        return [own, doors] if is_reachable and doors != own else [own]

    def _call_the_roll(self) -> None:
        for name, address in self._plan.addresses.items():
            if address not in self._heard:
                self._call(name)

    def _call(self, name: str) -> None:
        """A door that is there answers. Being retained, this also clears whatever was left on its topic."""
        self._publish(f"tapgate/{name}/in", b"", True)

    def _publish(self, topic: str, payload: str | bytes, retain: bool) -> None:
        if connection := self._connection:
            connection.publish(topic, payload, retain)


@contextmanager
def carrying(hub: Hub, other: Route | None, open_door: Callable[[str], object]) -> Iterator[None]:
    """Raises ToolError if the site needs a Mosquitto that cannot start. Later trouble is only reported."""
    carrier, stopping = BrokerCarrier(hub, other, open_door), threading.Event()
    keeper = threading.Thread(target=carrier.keep_up, args=[stopping], name="broker")
    try:
        carrier.follow_plan()
        hub.listeners.append(carrier)
        keeper.start()
        yield
    finally:
        stopping.set()
        if keeper.is_alive():
            keeper.join()
        carrier.close()
