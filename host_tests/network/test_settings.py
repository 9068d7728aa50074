"""[network] in site.toml, and the passwords that go with it."""

import json

import pytest

from host_tests.network.rig import keep_password
from tapgate_tools.site import door_data

NETWORK = '[network]\nwifi = "Verksted æøå"\nbroker = "10.0.0.1:1884"\n'
WIFI_PASSWORD, BROKER_PASSWORD = ' correct "horse" ø ', "battery staple"


def door(name="main", board="pico_w", more=""):
    return f'[doors.{name}]\nboard = "{board}"\nallow = {{ everyone = "always" }}\n{more}\n'


def data_of(office, name="main"):
    with office.open() as site:
        return door_data.build(site, name)


def test_every_door_with_a_radio_is_online_unless_it_says_no(office):
    boards = ("pico", "pico2", "pico_w", "esp32", "esp32_s3", "esp32_c3")
    office.write_toml(NETWORK + "".join(door(board, board) for board in boards) + door(more="online = false"))
    online = [name for name in (*boards, "main") if "network" in data_of(office, name).settings]
    assert online == list(boards[2:])
    logins = [data_of(office, name).settings["network"]["logins"][0] for name in online]
    assert len({user for user, _ in logins}) == len({password for _, password in logins}) == 4


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[network]\nwifi = "a"\n', "network.broker: this is missing"),
        ('[network]\nbroker = "10.0.0.1"\n', "network.wifi: this is missing"),
        ('[network]\nwifi = 1234\nbroker = "10.0.0.1"\n', "in quotes"),
        (f'[network]\nwifi = "{"ø" * 17}"\nbroker = "10.0.0.1"\n', "32 bytes"),
        ('[network]\nwifi = "a"\nbroker = "homeassistant.local:1883"\n', "IPv4 address"),
        ('[network]\nwifi = "a"\nbroker = "0.0.0.0"\n', "IPv4 address"),
        ('[network]\nwifi = "a"\nbroker = "10.0.0.1:70000"\n', "an address and a port"),
        ('[network]\nwifi = "a"\nbroker = "mqtt://ada:hunter2@10.0.0.1"\n', "leave the login out"),
        (NETWORK + 'password = "hunter2"\n', "tapgate network password wifi"),
        (NETWORK + "online = true\n", "move it under [doors.NAME]"),
        (NETWORK + door(board="pico", more="online = true"), "no radio"),
        (door(more="online = true"), "needs a [network]"),
        (NETWORK + door(more="open_button = true"), "remote_open"),
    ],
)
def test_mistakes_are_named_and_never_repeat_a_password(office, text, said):
    office.write_toml(text)
    refusal = office.refused("status")
    assert said in refusal
    assert "hunter2" not in refusal


def test_passwords_reach_the_door_and_are_stored_only_with_the_keys(office):
    office.write_toml(NETWORK + 'broker_user = "doors"\n' + door())
    said = keep_password(office, "wifi", WIFI_PASSWORD) + keep_password(office, "broker", BROKER_PASSWORD)
    before = data_of(office).settings["network"]
    office.run("keys", "replace", "--until", "now")
    data = data_of(office)
    uplink = data.settings["network"]
    assert uplink == before
    assert (uplink["wifi"], uplink["broker"]) == (["Verksted æøå", WIFI_PASSWORD], ["10.0.0.1", 1884])
    assert uplink["logins"][0] == ["doors", BROKER_PASSWORD]
    with office.open() as site:
        site.record_sync("main", data)
    public = repr((said, data, office.run("status"))).encode() + json.dumps(data.public_settings()).encode()
    public += b"".join(content for name, content in office.contents().items() if name != "keys.json")
    for password in "horse", BROKER_PASSWORD, uplink["logins"][1][1]:
        assert password.encode() not in public


def test_a_new_password_shows_in_what_is_stored_and_one_can_be_removed(office):
    office.write_toml(NETWORK + door())
    without = data_of(office).public_settings()
    keep_password(office, "wifi", WIFI_PASSWORD)
    assert data_of(office).public_settings() != without
    office.run("network", "password", "wifi", "--remove")
    assert data_of(office).public_settings() == without


@pytest.mark.parametrize("password", ["", "x" * 65, "tab\there"])
def test_an_impossible_wifi_password_changes_nothing(office, password):
    before = office.contents()
    status, _, errors = keep_password(office, "wifi", password)
    assert (status, errors.count("\n")) == (1, 1)
    assert office.contents() == before


def test_an_online_door_can_be_rehearsed_without_a_radio(office):
    office.write_toml(NETWORK + door())
    for command in "flash", "sync":
        office.run(command, "main", "--port", "sim")
    assert office.json("log")[0]["event"] == "started"
