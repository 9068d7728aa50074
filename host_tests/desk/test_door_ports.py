"""A desk command must not take a door's ESP32, which has the same USB chip, for a reader."""

from types import SimpleNamespace

import pytest

from host_tests.carry.rig import Campus
from m102.serial_uart import SerialUart
from tapgate_tools import known_ports
from tapgate_tools.board import connection
from tapgate_tools.board.patient_port import PatientPort
from tapgate_tools.desk import ports
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_module

ESP32 = SimpleNamespace(device="loop://", vid=0x10C4, pid=0xEA60, serial_number="a1")
ADAPTER = SimpleNamespace(device="/dev/ttyUSB1", vid=0x10C4, pid=0xEA60, serial_number="b2")


@pytest.fixture(autouse=True)
def plugged(monkeypatch, tmp_path):
    present = [ESP32]
    monkeypatch.setattr(ports, "_GREETING_S", 0)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: present)
    monkeypatch.setattr(connection, "comports", lambda: present)
    monkeypatch.setattr(known_ports, "_path", lambda: tmp_path / "state/ports.json")
    return present


def test_a_board_that_was_visited_is_left_alone(plugged):
    connection.Console("loop://").remember_as_board()
    with pytest.raises(ToolError, match="may be a door's board"):
        open_module(None)
    plugged.append(ADAPTER)
    assert ports.only_port() == ADAPTER.device


def test_a_door_that_this_pc_never_visited_answers_a_greeting_and_runs_on(tmp_path, monkeypatch):
    campus = Campus(tmp_path)
    door, uart = campus.flash("front"), SerialUart("loop://")
    deliver = uart.write

    def greet(data):
        assert min(data) >= ord("\n")  # no Ctrl-C
        door.output.clear()
        door.serial.write(data)
        door.run(100)
        deliver(bytes(door.output))

    uart.write = greet
    monkeypatch.setattr(ports, "SerialUart", lambda *_: uart)
    with pytest.raises(ToolError, match="may be a door's board"):
        ports.only_port()
    assert ports.candidates() == []
    campus.close()


def test_an_unknown_adapter_is_asked_about_until_it_is_called_a_reader(monkeypatch):
    answers = [True, False]
    monkeypatch.setattr(known_ports, "confirm", lambda device: answers.pop())
    with pytest.raises(ToolError, match="--reader"):
        ports.only_port()
    assert ports.only_port() == ports.only_port() == ESP32.device


@pytest.mark.parametrize("content", [b"", b"[1]", b"null", b"\xff"])
def test_a_damaged_memory_is_started_afresh(tmp_path, content):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/ports.json").write_bytes(content)
    known_ports.remember(ESP32, known_ports.BOARD)
    known_ports.remember(ESP32, known_ports.READER)
    assert ports.candidates() == []


def test_rts_drops_before_a_port_closes():
    uart, seen = SerialUart("loop://"), []
    uart._port = port = SimpleNamespace(close=lambda: seen.append(port.rts))
    for user in (uart, PatientPort(port, None)):
        port.rts = True
        user.close()
    assert seen == [False, False]
