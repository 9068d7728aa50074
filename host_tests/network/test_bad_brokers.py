"""The real firmware against brokers that misbehave.

The broker acts only between the board's turns, so a call that waited for it would never return.
"""

import socket
from contextlib import suppress

import pytest

from host_tests.board.rig import LOCK
from host_tests.network.rig import OnlineDoor
from host_tests.network.wire import CONNACK, SUBACK, length
from host_tests.site.rig import blank_card


def packet(topic, size):
    return b"\x30" + length(2 + len(topic) + size) + bytes([0, len(topic)]) + topic


def silent(topic):
    while True:
        yield b""


def slow(topic):
    for byte in CONNACK + SUBACK + packet(topic, 1100) + bytes(1100):
        yield from (bytes([byte]), *[b""] * 30)


def restarting(topic):
    yield from (CONNACK, b"", b"", SUBACK, packet(topic, 1100) + bytes(500))


def flooding(topic):
    yield from (CONNACK, b"", b"", SUBACK)
    while True:
        yield b"".join(packet(topic, size) + b"x" * size for size in (0, 40, 1100, 5000))


def sending_100_mb(topic):
    yield from (CONNACK, b"", b"", SUBACK, packet(topic, 100_000_000))
    while True:
        yield bytes(65536)


class DoorWithBadBroker(OnlineDoor):
    """A script yields what the broker sends at each turn of the door's loop, and ends to hang up."""

    script = connection = None

    def __init__(self, folder):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.setblocking(False)
        super().__init__(folder, f"127.0.0.1:{self.listener.getsockname()[1]}", heap="220K")
        self.topic = self.inbound_topic().encode()
        self.connections = 0

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.connection = None

    def _tick(self):
        with suppress(BlockingIOError):
            if self.script:
                connection, _ = self.listener.accept()
                self.hang_up()
                self.connection, self.unsent, self.sending = connection, b"", self.script(self.topic)
                connection.setblocking(False)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
        try:
            if self.connection:
                self.unsent = self.unsent or next(self.sending)
                self.unsent = self.unsent[self.connection.send(self.unsent) :]
        except BlockingIOError:
            pass
        except (StopIteration, ConnectionError):
            self.hang_up()


@pytest.mark.parametrize("script", [None, silent, slow, restarting, flooding, sending_100_mb])
def test_cards_and_the_exit_are_served_whatever_the_broker_does(tmp_path, script):
    ada = blank_card(1)
    with DoorWithBadBroker(tmp_path) as door, door.listener:
        door.office.enrol("Ada", ada)
        door.script = script
        if not script:
            door.listener.close()
        door.visit("flash")
        for _ in range(3):
            assert door.tap(ada) == "open"
            door.press()
            assert door.levels[LOCK]
            door.run(3500)
        door.hang_up()
        assert door.connections >= {None: 0, slow: 1}.get(script, 2)
        assert [event.name for event in door.events() if event.name in ("started", "fault")] == ["started"]
        assert b"Error" not in door.output[door.output.rindex(b"tapgate running") :]


def test_the_exit_works_while_the_radio_starts(tmp_path):
    with OnlineDoor(tmp_path, "127.0.0.1:1883") as door:
        door.access_point = None
        door.visit("flash")
        door.power_cycle()
        door.run(200)
        door.press()
        starts = door.output.count(b"tapgate running")
        door.run(2500)
        assert door.levels[LOCK]
        assert door.run(2000, lambda: door.output.count(b"tapgate running") > starts)
        assert not door.levels[LOCK]
