"""Announces doors to Home Assistant by MQTT device discovery, and keeps their entities up to date.

This is not sealed: whoever can use the broker can read it, and can press an open button.
"""

import json
import re
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

from tapgate_tools.site import Site, network, times
from tapgate_tools.site.door_config import DOOR, Door
from tapgate_tools.site.events import Logged
from tapgate_tools.site.presence import DoorState

Publish = Callable[[str, str, bool], object]  # a topic, a payload, and whether the broker keeps it

BIRTH_TOPIC = "homeassistant/status"
ONLINE, OFFLINE = "online", "offline"
_TAPS = ("granted", "denied")
_FRESH_S = 60  # an automation must not run for a tap that a door reports days later


class _Sensor(NamedTuple):
    field: str  # of a DoorState
    name: str
    device_class: str
    pin: str | None = None  # that must be wired


_SENSORS = {
    "lock": _Sensor("released", "Lock", "lock"),  # a `lock` entity would need a command topic
    "contact": _Sensor("contact", "Contact", "door", "contact"),
    "alarm": _Sensor("alarm", "Alarm", "safety"),
    "fault": _Sensor("fault", "Fault", "problem"),
    "fire": _Sensor("fire", "Fire input", "smoke", "fire"),
}


def status_topic(site_id: str) -> str:
    """The hub's own availability, which its will ends."""
    return f"tapgate/home/{site_id}/status"


class HomeAssistant:
    """Not safe for two threads at once."""

    def __init__(self, site_id: str, publish: Publish, open_door: Callable[[str], object]) -> None:
        self._site_id = site_id
        self._publish = publish
        self._open_door = open_door
        self._names: dict[str, str] = {}  # in topics, by door
        self._buttons: dict[str, str] = {}  # doors, by topic
        self._configs: dict[str, str] = {}  # by topic
        self._states: dict[str, DoorState] = {}  # of the doors that are online
        self._sent: dict[str, str] = {}
        self._with_people = False

    @property
    def subscriptions(self) -> list[str]:
        return [BIRTH_TOPIC, "homeassistant/device/+/config", self._topic("+", "open")]

    def configure(self, site: Site) -> None:
        settings, before = site.config.network, self._configs
        doors = site.config.doors if settings and settings.home_assistant else {}
        buttons = doors.keys() & settings.open_buttons if settings else set()
        self._with_people = bool(settings and settings.home_assistant_names)
        self._names = {door: network.topic_name(site, door) for door in doors}
        self._buttons = {self._topic(self._names[door], "open"): door for door in buttons}
        origin = {"name": "tapgate", "sw_version": version("tapgate")}
        self._configs = {
            f"homeassistant/device/{self._device_id(name)}/config": json.dumps(
                self._describe(doors[door], door in buttons) | {"origin": origin}
            )
            for door, name in self._names.items()
        }
        for topic in before.keys() - self._configs.keys():
            self._remove(topic)
        self._send_all()

    def announce(self) -> None:
        """Say everything again, to a broker or a Home Assistant that may have forgotten it."""
        self._sent.clear()
        self._send_all()

    def set_state(self, door: str, state: DoorState | None) -> None:
        """None for a door that is away."""
        if state is None:
            self._states.pop(door, None)
        else:
            self._states[door] = state
        if door in self._names:
            self._send_state(door)

    def report(self, event: Logged) -> None:
        if event.event in _TAPS and event.door in self._names and _is_fresh(event):
            tap = {
                "event_type": event.event,
                "reason": event.reason,
                "direction": ("in", "out")[event.direction],
            }
            tap |= {"person": event.person} if self._with_people else {}
            self._publish(self._topic(self._names[event.door], "tap"), json.dumps(tap), False)

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic in self._buttons:
            if payload == b"PRESS" and not retained:  # or the door would open at every start
                self._open_door(self._buttons[topic])
        elif topic == BIRTH_TOPIC:
            if payload == ONLINE.encode() and not retained:
                self.announce()
        elif payload and topic not in self._configs:
            self._remove(topic)  # a door that left the site while the hub was not running

    def _topic(self, name: str, leaf: str) -> str:
        return f"tapgate/home/{self._site_id}/{name}/{leaf}"

    def _device_id(self, name: str) -> str:
        return f"tapgate_{self._site_id}_{name}"

    def _describe(self, door: Door, has_button: bool) -> dict[str, Any]:
        name = self._names[door.name]

        def entity(leaf: str, platform: str, label: str, **more: object) -> dict[str, object]:
            topic = {"command_topic" if platform == "button" else "state_topic": self._topic(name, leaf)}
            identity = {"platform": platform, "name": label, "unique_id": f"{self._device_id(name)}_{leaf}"}
            return {**identity, **topic, **more}

        # A component with nothing but its platform removes an entity that was there before.
        components: dict[str, Mapping[str, object]] = {
            "tap": entity("tap", "event", "Tap", event_types=_TAPS),
            "open": entity("open", "button", "Open") if has_button else {"platform": "button"},
        }
        for leaf, sensor in _SENSORS.items():
            is_fitted = sensor.pin is None or door.wiring[sensor.pin] is not None
            kind = "motion" if leaf == "contact" and door.kind != DOOR else sensor.device_class
            described = entity(leaf, "binary_sensor", sensor.name, device_class=kind)
            components[leaf] = described if is_fitted else {"platform": "binary_sensor"}
        return {
            "device": {"identifiers": [self._device_id(name)], "name": door.name, "model": door.kind},
            "availability": [
                {"topic": status_topic(self._site_id)},
                {"topic": self._topic(name, "available")},
            ],
            "availability_mode": "all",
            "components": components,
        }

    def _send_all(self) -> None:
        for door in self._names:
            self._send_state(door)
        for topic, config in self._configs.items():
            self._keep(topic, config)
        # Last, when the broker no longer holds what an earlier run said of the doors.
        if self._names:
            self._keep(status_topic(self._site_id), ONLINE)

    def _send_state(self, door: str) -> None:
        name, state = self._names[door], self._states.get(door)
        if state is not None:
            for leaf, sensor in _SENSORS.items():
                self._keep(self._topic(name, leaf), "ON" if getattr(state, sensor.field) else "OFF")
        self._keep(self._topic(name, "available"), OFFLINE if state is None else ONLINE)

    def _keep(self, topic: str, payload: str) -> None:
        if self._sent.get(topic) != payload:
            self._sent[topic] = payload
            self._publish(topic, payload, True)

    def _remove(self, topic: str) -> None:
        """Only this site's devices."""
        if found := re.fullmatch(f"homeassistant/device/{self._device_id('([0-9A-F]+)')}/config", topic):
            for kept in topic, *(self._topic(found[1], leaf) for leaf in (*_SENSORS, "available")):
                self._sent.pop(kept, None)
                self._publish(kept, "", True)


def _is_fresh(event: Logged) -> bool:
    return event.timed and abs(times.now() - event.time) <= _FRESH_S
