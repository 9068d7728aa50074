"""`tapgate doctor` says why a door is not online."""

from host_tests.network.brokers import OtherBroker
from host_tests.network.rig import WIFI, WIFI_PASSWORD, OnlineDoor, keep_password


def network_finding(door):
    _, said = door.attempt("doctor")
    assert WIFI_PASSWORD not in said and "staple" not in said
    (line,) = [line for line in said.splitlines() if line.split()[1:2] == ["network"]]
    return line


def test_each_reason_is_named_until_the_door_is_online(tmp_path):
    with OtherBroker(tmp_path, ("tapgate", "staple")) as broker, OnlineDoor(tmp_path, broker.address) as door:
        door.visit("flash")
        assert "refused the door's login" in network_finding(door)
        keep_password(door.office, "broker", "staple")
        assert "tapgate sync main" in network_finding(door)
        door.visit("sync")
        assert network_finding(door).startswith("ok")
        broker.kill()
        assert f"no broker answers at {broker.address}" in network_finding(door)
        door.access_point = (WIFI, "another password")
        assert f'wrong password for "{WIFI}"' in network_finding(door)
        door.access_point = None
        assert f'no such network as "{WIFI}"' in network_finding(door)
