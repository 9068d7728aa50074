"""What Home Assistant is told, and what it may ask."""

import json

import pytest

from tapgate_tools.broker.home_assistant import HomeAssistant
from tapgate_tools.site import times
from tapgate_tools.site.events import Logged
from tapgate_tools.site.presence import DoorState

ODD_NAME = "Dør #1 + {{ x }}"
BUTTON = "remote_open = true\nopen_button = true"
RELEASED = DoorState(**dict.fromkeys(DoorState._fields, False))._replace(released=True)


class Home:
    def __init__(self, office):
        self.office, self.kept, self.sent, self.opened = office, {}, [], []
        self.bridge = HomeAssistant("SITE", self.publish, self.opened.append)

    def publish(self, topic, payload, retain):
        self.sent.append((topic, payload))
        if retain:
            self.kept = {key: value for key, value in (self.kept | {topic: payload}).items() if value}

    def configure(self, network="home_assistant = true", door=""):
        table = f'[doors."{ODD_NAME}"]\nallow = {{ everyone = "always" }}\n{door}\n'
        self.office.write_toml(f"[network]\n{network}\n{table}")
        with self.office.open() as site:
            self.bridge.configure(site)

    @property
    def device(self):
        (config,) = [payload for topic, payload in self.kept.items() if topic.endswith("/config")]
        return json.loads(config)

    @property
    def entities(self):
        return {name: entity for name, entity in self.device["components"].items() if "unique_id" in entity}

    @property
    def is_available(self):
        return all(self.kept[source["topic"]] == "online" for source in self.device["availability"])

    def tap(self, age_s=0, timed=True):
        """What is published for it."""
        event = Logged(*[None] * 12)._replace(
            time=times.now() - age_s, timed=timed, door=ODD_NAME, direction=0
        )
        self.sent.clear()
        self.bridge.report(event._replace(event="granted", person="Ada", uid=b"\1\2\3\4"))
        return [json.loads(payload) for _, payload in self.sent]


@pytest.fixture
def home(office):
    return Home(office)


def test_a_door_is_announced_and_is_unavailable_while_it_is_away(home):
    home.configure(door='contact = "normally-closed"')
    assert home.device["device"]["name"] == ODD_NAME
    assert set(home.entities) == {"lock", "contact", "alarm", "fault", "tap"}
    assert not any(set(topic) & set("#+ ") for topic in home.kept)
    assert not home.is_available
    home.bridge.set_state(ODD_NAME, RELEASED)
    assert home.is_available
    assert [home.kept[home.entities[name]["state_topic"]] for name in ("lock", "contact")] == ["ON", "OFF"]
    home.bridge.set_state(ODD_NAME, None)
    assert not home.is_available


def test_only_fresh_taps_go_out_and_names_only_if_the_site_asks(home):
    home.configure()
    assert home.tap() == [{"event_type": "granted", "reason": None, "direction": "in"}]
    assert home.tap(age_s=3600) == home.tap(timed=False) == []
    home.configure("home_assistant = true\nhome_assistant_names = true")
    assert home.tap()[0]["person"] == "Ada"


def test_the_button_needs_its_own_setting_and_a_retained_press_is_not_obeyed(home):
    home.configure(door=BUTTON)
    topic = home.entities["open"]["command_topic"]
    for payload, retained in (b"PRESS", True), (b"", False), (b"\xff", False), (b"PRESS", False):
        home.bridge.receive(topic, payload, retained)
    assert home.opened == [ODD_NAME]
    for network, door in ("home_assistant = true", "remote_open = true"), ("", BUTTON):
        home.configure(network, door)
        home.bridge.receive(topic, b"PRESS", False)
        assert "command_topic" not in str(home.kept)
    assert home.opened == [ODD_NAME]


def test_all_is_said_again_when_home_assistant_starts(home):
    home.configure()
    kept, home.kept = home.kept, {}
    home.bridge.receive("homeassistant/status", b"online", False)
    assert home.kept == kept


def test_it_removes_its_own_old_doors_and_nobody_elses_devices(home):
    home.configure()
    home.bridge.set_state(ODD_NAME, RELEASED)
    ours, others = (f"homeassistant/device/tapgate_{site}_0000000A/config" for site in ("SITE", "OTHER"))
    for topic in ours, others:
        home.kept[topic] = "{}"
        home.bridge.receive(topic, b"{}", True)
    home.configure(network="")
    assert set(home.kept) == {others, "tapgate/home/SITE/status"}
