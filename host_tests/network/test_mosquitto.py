"""The Mosquitto that the hub starts."""

import socket
from contextlib import closing

import pytest

from host_tests.network.brokers import Onlooker, free_port, need_mosquitto, wait
from tapgate_tools.broker import mosquitto
from tapgate_tools.errors import ToolError
from tapgate_tools.site.network import Login
from tapgate_tools.site.network_config import Endpoint

HUB, HOME = Login(mosquitto.HUB_USER, "h"), Login(mosquitto.HOME_ASSISTANT_USER, "pass:wörd")
FRONT, BACK = Login("0000000A", "f"), Login("0000000B", "b")


@pytest.fixture
def broker():
    need_mosquitto()
    with closing(mosquitto.Mosquitto()) as broker:
        broker.port = free_port()
        broker.listeners = [Endpoint("127.0.0.1", broker.port)]
        yield broker


def gets_in(port, login):
    with Onlooker(port, login) as client:
        return client.is_in


def test_a_door_reaches_only_its_own_topics(broker):
    broker.keep_running(broker.listeners, [HUB, HOME, FRONT, BACK])
    topics = [f"tapgate/{door.user}/{leaf}" for door in (FRONT, BACK) for leaf in ("in", "out", "gone")]
    topics += ["tapgate/home/S/0000000A/open", "tapgate/home/S/0000000A/lock", "homeassistant/status"]
    with (
        Onlooker(broker.port, HUB) as hub,
        Onlooker(broker.port, BACK, "back") as back,
        Onlooker(broker.port, FRONT, "back") as front,
        Onlooker(broker.port, HOME) as home,
    ):
        for client, payload in (front, b"front"), (home, b"home"), (hub, b"hub"):
            for topic in topics:
                client.publish(topic, payload)
        for client in front, back, home:
            client.publish("nowhere", b"")  # its answer comes after all that was sent to this client

    def sent_by(payload):
        return [topic for topic, found in hub.messages if found == payload]

    assert sent_by(b"front") == ["tapgate/0000000A/out", "tapgate/0000000A/gone"]
    assert sent_by(b"home") == ["tapgate/home/S/0000000A/open", "homeassistant/status"]
    assert front.messages == [("tapgate/0000000A/in", b"hub")]
    assert back.messages == [("tapgate/0000000B/in", b"hub")]
    assert {topic for topic, _ in home.messages} == set(topics[6:])


def test_only_todays_passwords_get_in(broker):
    broker.keep_running(broker.listeners, [HUB, FRONT])
    tried = [FRONT, None, (FRONT.user, BACK.password), BACK]
    assert [gets_in(broker.port, login) for login in tried] == [True, False, False, False]
    broker.keep_running(broker.listeners, [HUB, BACK])
    wait(lambda: gets_in(broker.port, BACK))
    assert not gets_in(broker.port, FRONT)


def test_a_port_that_is_taken_points_to_the_broker_option(broker):
    with socket.create_server(broker.listeners[0]), pytest.raises(ToolError, match="use it with --broker"):
        broker.keep_running(broker.listeners, [HUB])


def test_without_mosquitto_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(mosquitto, "find", lambda: None)
    with pytest.raises(ToolError, match="apt install mosquitto"):
        mosquitto.Mosquitto()
