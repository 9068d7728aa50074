"""The [network] table of site.toml, and the keys of a door that belong with it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple

from tapgate_tools.site.table import Table

DOOR_KEYS = ("online", "open_button")
KEYS = ("wifi", "broker", "broker_user", "home_assistant", "home_assistant_names")
MQTT_PORT = 1883
_LONGEST_WIFI_NAME = 32  # bytes
_SECRET_KEYS = {"password": "wifi", "wifi_password": "wifi", "broker_password": "broker"}


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Network:
    wifi: str | None  # without it no door is online, but doors on cables can be in Home Assistant
    broker: Endpoint | None  # as the doors see it
    broker_user: str
    home_assistant: bool
    home_assistant_names: bool
    online: frozenset[str]  # doors
    open_buttons: frozenset[str]


def parse_endpoint(value: object, default_port: int = MQTT_PORT) -> Endpoint:
    """HOST or HOST:PORT. Raises ValueError with a sentence, which never repeats what may be a password."""
    text = value.strip() if isinstance(value, str) else ""
    if "@" in text:
        raise ValueError("leave the login out; see broker_user and `tapgate network password broker`.")
    found = re.fullmatch(r"(?:mqtt://)?(?:([\w.-]+)|\[([0-9a-f:]+)\])(?::(\d{1,5}))?/?", text, re.A | re.I)
    if not found or not 0 < (port := int(found[3] or default_port)) < 65536:
        raise ValueError(f'{value!r} will not do; write an address and a port, as in "192.168.1.10:1883".')
    return Endpoint(found[1] or found[2], port)


def _doors_broker(value: object) -> Endpoint:
    broker = parse_endpoint(value)
    try:
        if IPv4Address(broker.host).is_unspecified:
            raise ValueError
    except ValueError:
        raise ValueError(
            f"a door cannot use '{broker.host}', since looking up a name would hold it up; "
            f'write the broker\'s IPv4 address, as in "192.168.1.10:{broker.port}".'
        ) from None
    return broker


def _wifi_name(value: object) -> str:
    if not isinstance(value, str) or not 0 < len(value.encode()) <= _LONGEST_WIFI_NAME:
        raise ValueError(f"write the network's name in quotes; it has at most {_LONGEST_WIFI_NAME} bytes.")
    return value


def _user(value: object) -> str:
    if not (isinstance(value, str) and 0 < len(value) <= 64 and value.isprintable()):
        raise ValueError("write the user's name in quotes, with at most 64 characters.")
    return value


def parse(site: Table, with_radio: Collection[str]) -> Network | None:
    """`with_radio` names the doors whose board has one."""
    table, doors = site.table("network"), site.table("doors")
    elsewhere = dict.fromkeys(DOOR_KEYS, "this is for one door; move it under [doors.NAME].")
    for key, kind in _SECRET_KEYS.items():
        elsewhere[key] = (
            f"no password goes in this file; remove it and run `tapgate network password {kind}`."
        )
    table.only(KEYS, elsewhere)
    wifi, broker = table.get("wifi", _wifi_name, None), table.get("broker", _doors_broker, None)
    if wifi and not broker:
        raise table.mistake("broker", 'this is missing; add a line like broker = "192.168.1.10:1883".')
    home_assistant = table.flag("home_assistant", False)
    if broker and not (wifi or home_assistant):
        raise table.mistake("wifi", 'this is missing; add a line like wifi = "Workshop".')

    online, open_buttons = set(), set()
    for name in doors.values:
        door = doors.table(name)
        if door.flag("online", bool(wifi) and name in with_radio):
            if name not in with_radio:
                raise door.mistake(
                    "online", "this door's board has no radio; remove it or use another board."
                )
            if not wifi:
                raise door.mistake("online", "this needs a [network] table with wifi and broker; add one.")
            online.add(name)
        if door.flag("open_button", False):
            if not door.flag("remote_open", False):
                raise door.mistake("open_button", "this needs remote_open = true as well; add it.")
            open_buttons.add(name)
    if "network" not in site.values:
        return None
    return Network(
        wifi,
        broker,
        table.get("broker_user", _user, "tapgate"),
        home_assistant,
        table.flag("home_assistant_names", False),
        frozenset(online),
        frozenset(open_buttons),
    )
