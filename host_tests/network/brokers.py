"""A Mosquitto that someone else runs, and an onlooker's client. Both stay on loopback."""

import getpass
import os
import socket
import subprocess
import time

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tapgate_tools.broker import mosquitto

PATIENCE_S = 60


def need_mosquitto():
    if mosquitto.find() is None:
        give_up = pytest.fail if os.environ.get("TAPGATE_NEED_MOSQUITTO") else pytest.skip
        give_up("needs Mosquitto: `sudo apt install mosquitto`")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait(until, meanwhile=lambda: time.sleep(0.01)):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := until()):
        assert time.monotonic() < deadline, "it never came about"
        meanwhile()
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class OtherBroker:
    """Open to all, unless it is given a user and a password. `more` is added to its settings."""

    def __init__(self, folder, login=None, more=""):
        need_mosquitto()
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        settings = f"user {getpass.getuser()}\nallow_anonymous {str(not login).lower()}\n"
        if login:
            subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "passwd", *login], check=True)
            settings += f"password_file {folder / 'passwd'}\n"
        self._settings = folder / "other.conf"
        self._settings.write_text(f"{settings}listener {self.port} 127.0.0.1\n{more}\n")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()

    def start(self):
        self.process = subprocess.Popen([mosquitto.find(), "-c", self._settings], stderr=subprocess.DEVNULL)
        wait(lambda: is_listening(self.port))

    def kill(self):
        self.process.kill()
        self.process.wait()


class Onlooker:
    """Subscribes to everything that it may."""

    def __init__(self, port, login=None, client_id=""):
        self.messages, self.answers = [], []
        self.client = client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        if login:
            client.username_pw_set(*login)
        client.on_message = lambda *details: self.messages.append((details[2].topic, details[2].payload))
        client.on_connect = client.on_subscribe = lambda *details: self.answers.append(details[3])
        client.connect("127.0.0.1", port)
        client.loop_start()
        self.is_in = not wait(lambda: self.answers)[0].is_failure
        if self.is_in:
            client.subscribe("#")
            wait(lambda: self.answers[1:])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has dealt with it."""
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def last(self, ending):
        return next((payload for topic, payload in self.messages[::-1] if topic.endswith(ending)), None)
