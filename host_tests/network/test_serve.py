"""The real firmware on the unix port, a real Mosquitto and `tapgate serve`."""

import json
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from host_tests.board.rig import LOCK
from host_tests.network.brokers import Onlooker, OtherBroker, free_port, is_listening, need_mosquitto, wait
from host_tests.network.rig import WIFI_PASSWORD, OnlineDoor, Serve, keep_password, site_text
from host_tests.site.rig import blank_card

LOGIN = ("doors", "battery staple")


def is_up_to_date(door):
    return not door.office.json("status")[0]["behind"]


def openings(door):
    return door.edges.count((LOCK, 1))


@pytest.mark.parametrize("login", [None, LOGIN], ids=["open", "with a login"])
def test_through_another_s_broker_which_learns_nothing_and_gains_nothing_by_a_replay(tmp_path, login):
    ada = blank_card(1)
    with (
        OtherBroker(tmp_path, login) as broker,
        OnlineDoor(tmp_path, broker.address, 'broker_user = "doors"', "remote_open = true") as door,
        Onlooker(broker.port, login) as onlooker,
    ):
        office = door.office
        if login:
            keep_password(office, "broker", login[1])
        office.enrol("Ada Lovelace", ada)
        door.visit("flash")
        door.power_cycle()  # it has no DS3231, so it loses the time
        with Serve(office.folder, "--broker", broker.address) as serve:
            door.wait(lambda: door.logged("clock_set"))
            assert door.tap(ada) == "open"
            assert door.wait(lambda: door.logged("granted"))[0]["time"]
            assert door.beside("open", "main") == 0
            for command in ("people", "revoke"), ("people", "restore"), ("people", "revoke"):
                office.run(*command, "Ada Lovelace")
                door.wait(lambda: is_up_to_date(door))
            door.run(3500)
            assert (door.tap(ada), openings(door)) == ("revoked", 2)
            door.wait(lambda: door.logged("denied"))

            heard, log = list(onlooker.messages), office.json("log")
            for topic, payload in heard[::-1]:
                onlooker.publish(topic, payload)
                door.run(200)
            door.wait(door.is_online)
            assert (office.json("log"), openings(door)) == (log, 2)
            assert door.tap(ada) == "revoked"

    overheard = b"".join(topic.encode() + payload for topic, payload in heard)
    for secret in b"Ada", b"main", ada.uid, ada.uid.hex().upper().encode():
        assert secret not in overheard
    stored = b"".join(content for name, content in office.contents().items() if name != "keys.json")
    for password in WIFI_PASSWORD, LOGIN[1]:
        assert password.encode() not in stored + serve.said.encode() + door.output


def test_a_door_that_was_away_catches_up_though_the_hub_and_the_broker_are_killed(tmp_path):
    ada = blank_card(1)
    with OtherBroker(tmp_path) as broker, OnlineDoor(tmp_path, broker.address) as door:
        office = door.office
        office.enrol("Ada", ada)
        door.visit("flash")
        for _ in range(70):
            door.press()
            door.run(60)
        office.run("revoke", "Ada")
        with Onlooker(broker.port) as onlooker:
            onlooker.publish(door.inbound_topic(), bytes(1_000_000), retain=True)
        with Serve(office.folder, "--broker", broker.address) as serve:
            for victim in serve, broker:
                stored = len(door.logged("exit"))
                door.press()
                door.wait(lambda stored=stored: len(door.logged("exit")) > stored)
                door.press()
                victim.kill()
                door.press()
                victim.start()
            exits = sum(event.name == "exit" for event in door.events())
            door.wait(lambda: is_up_to_date(door) and len(door.logged("exit")) >= exits)
        assert len(door.logged("exit")) == exits > 70
        assert not door.logged("gap")
        door.run(3500)
        assert door.tap(ada) == "revoked"


def test_with_its_own_mosquitto_and_home_assistant(tmp_path):
    need_mosquitto()
    ada, port = blank_card(1), free_port()
    settings = ("home_assistant = true", "remote_open = true\nopen_button = true")
    with OnlineDoor(tmp_path, f"127.0.0.1:{port}", *settings) as door:
        door.office.enrol("Ada", ada)
        keep_password(door.office, "home-assistant", "staple")
        door.visit("flash")
        with Serve(door.office.folder) as serve:
            door.wait(door.is_online)
            with Onlooker(port, ("homeassistant", "staple")) as home:
                door.wait(lambda: home.last("/available") == b"online")
                entities = json.loads(wait(lambda: home.last("/config")))["components"]
                assert door.tap(ada) == "open"
                assert json.loads(door.wait(lambda: home.last("/tap")))["event_type"] == "granted"
                assert b"Ada" not in b"".join(payload for _, payload in home.messages)

                home.publish(entities["open"]["command_topic"], "PRESS")
                door.wait(lambda: door.logged("opened"))
                door.power_cycle()
                wait(lambda: home.last("/available") == b"offline")
            assert any("Home Assistant" in str(row.values()) for row in door.office.json("changes"))
            serve.kill()
            wait(lambda: not is_listening(port))


def write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test broker")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(
        x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
    )
    pem = serialization.Encoding.PEM
    (folder / "cert").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return f"certfile {folder / 'cert'}\nkeyfile {folder / 'key'}"


def test_the_hub_checks_a_certificate_and_says_why_it_cannot_connect(office, tmp_path):
    with OtherBroker(tmp_path, ("tapgate", "staple"), write_certificate(tmp_path)) as broker:
        office.write_toml(site_text(broker.address))
        with Serve(office.folder, "--broker", broker.address, "--broker-tls") as serve:
            wait(lambda: "certificate is not trusted" in serve.said)
        with Serve(office.folder, "--broker", broker.address, "--broker-ca", tmp_path / "cert") as serve:
            wait(lambda: "refused the hub" in serve.said)
            keep_password(office, "broker", "staple")
            wait(lambda: "Connected to the broker" in serve.said)
