"""The door's MQTT client and its uplink, against bytes written from the MQTT 3.1.1 standard."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.network import wire
from host_tests.network.fuzz_client import feed
from host_tests.network.wire import CONNACK, NAME, PINGREQ, PINGRESP, SUBACK, Network, Socket, publish
from tapgate.mqtt import Client, LinkError
from tapgate.online import Online
from tapgate.uplink import Uplink


def subscribed(piece=10_000):
    client, socket = Client(NAME), Socket()
    client.open(socket, [])
    for answer in CONNACK, SUBACK:
        socket.incoming = answer
        client.step(0)
    assert client.subscribed
    socket.sent, socket.piece = b"", piece
    return client, socket


def drain(client):
    messages = []
    while client.socket.incoming:
        messages.append(client.step(0))
    return [message for message in messages if message is not None]


def test_it_logs_in_with_a_will_and_subscribes():
    client, socket = Client(NAME), Socket(piece=7)
    client.open(socket, ["åsa", "pw"])
    for _ in range(20):
        client.step(10)
    assert socket.sent == (
        b"\x10\x3e\0\4MQTT\4\xc6\0\x3c\0\x0ftapgate0A1B2C3D\0\x15tapgate/0A1B2C3D/gone\0\0\0\4\xc3\xa5sa\0\2pw"
    )
    socket.sent, socket.incoming = b"", CONNACK
    for _ in range(20):
        client.step(10)
    assert socket.sent == b"\x82\x18\0\1\0\x13tapgate/0A1B2C3D/in\0"
    assert not client.can_publish()


@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 105, 106, 107, 1100, 1179, 1180, 16_000]), st.integers(0, 1))),
    st.sampled_from([1, 7, 800, 100_000]),
)
def test_messages_come_whole_however_they_are_cut_but_not_long_or_retained_ones(packets, piece):
    client, socket = subscribed(piece if len(packets) < 3 else max(piece, 800))
    sent = [(bytes((n + at) % 251 for at in range(size)), kept) for n, (size, kept) in enumerate(packets)]
    socket.incoming = b"".join(publish(payload, retained) for payload, retained in sent)
    assert drain(client) == [payload for payload, retained in sent if len(payload) <= 1179 and not retained]


def test_another_topic_is_passed_over():
    client, socket = subscribed()
    socket.incoming = publish(b"no", topic="out") + b"\x30\0" + publish(b"yes")
    assert drain(client) == [b"yes"]


def test_a_payload_of_100_mb_ends_the_connection_unread():
    client, socket = subscribed()
    socket.incoming, socket.bytes_read = b"\x30" + wire.length(100_000_000) + bytes(5000), 0
    with pytest.raises(LinkError):
        client.step(10)
    assert socket.bytes_read == 3


@given(
    st.binary(max_size=40), st.lists(st.sampled_from([CONNACK, SUBACK, PINGRESP, publish(b"x")])), st.data()
)
def test_any_bytes_give_messages_or_a_link_error(noise, packets, data):
    stream = CONNACK + SUBACK + b"".join(packets)
    at = data.draw(st.integers(0, len(stream)))
    feed(data.draw(st.binary(min_size=2, max_size=2)) + stream[:at] + noise + stream[at:])


def test_a_broker_that_answers_pings_is_kept_and_a_silent_one_is_left():
    client, socket = subscribed()
    for _ in range(600):
        client.step(100)
        if socket.sent:
            assert socket.sent == PINGREQ
            socket.sent, socket.incoming = b"", PINGRESP
    with pytest.raises(LinkError, match="silent"):
        for _ in range(190):
            client.step(100)


def test_little_is_left_with_a_broker_that_does_not_answer():
    client, socket = subscribed()
    for _ in range(500):
        if client.can_publish():
            client.publish(bytes(25))
        client.step(10)
    assert 1400 < len(socket.sent) < 1500
    socket.incoming = PINGRESP
    client.step(10)
    assert client.can_publish()


class Inbox:
    def __init__(self):
        self.news, self.busy, self.taken = 0, False, []

    def offer(self, message, reply):
        if not self.busy:
            self.taken.append(message)
            reply(b"re:" + message)
        return not self.busy


class Door:
    def __init__(self):
        self.network, self.inbox = Network(), Inbox()
        self.uplink = Uplink(wire.SETTINGS, self.network, self.network)
        self.online = Online(self.uplink, self.inbox)

    def run(self, ms):
        return [self.online.step(10) for _ in range(ms // 10)]

    def dialled(self):
        """The next socket, and how long it took."""
        known, waited = len(self.network.sockets), 0
        while len(self.network.sockets) == known:
            self.run(10)
            waited += 10
            assert waited < 60_000
        return self.network.sockets[-1], waited

    def connect(self):
        socket, _ = self.dialled()
        socket.incoming = CONNACK + SUBACK
        self.run(50)
        assert socket.sent.endswith(publish(b"", topic="out"))
        socket.sent = b""
        return socket


def test_only_the_newest_message_waits_for_a_busy_inbox():
    door = Door()
    socket = door.connect()
    door.inbox.busy, socket.incoming = True, publish(b"one") + publish(b"two")
    door.run(100)
    door.inbox.busy = False
    door.run(100)
    assert socket.sent == publish(b"re:two", topic="out")


def test_news_and_a_roll_call_each_get_one_hint():
    door = Door()
    socket = door.connect()
    assert not any(door.run(1000))
    door.inbox.news += 1
    door.run(100)
    socket.incoming = publish(b"")
    door.run(100)
    assert socket.sent == 2 * publish(b"", topic="out")


def test_it_backs_off_from_a_dead_broker_and_joins_the_wifi_afresh():
    door = Door()
    waits = []
    for _ in range(9):
        socket, waited = door.dialled()
        socket.ended = True
        waits.append(waited)
    assert all(later > 1.5 * earlier for earlier, later in pairwise(waits[:7]))
    assert max(waits) < 17_000
    assert all(socket.closed for socket in door.network.sockets[:-1])
    assert door.network.joins == 2
    door.connect()


def test_it_rejoins_a_wifi_that_was_away():
    door = Door()
    door.connect()
    door.network.in_range = False
    door.run(120_000)
    assert door.uplink.trouble == "wifi"
    assert 2 <= door.network.joins <= 6
    door.network.in_range = True
    door.connect()


@pytest.mark.parametrize("answer", [b"\x20\2\0\5", CONNACK + b"\x90\3\0\1\x80"])
def test_a_refused_door_tries_its_other_login(answer):
    door = Door()
    logins = []
    for _ in range(3):
        socket, _ = door.dialled()
        socket.incoming = answer
        door.run(50)
        logins.append(b"secret" in socket.sent)
    assert logins == [True, False, True]
