"""Consoles that lose bytes, and a clock that is wrong."""

import itertools
import socket
import time
from types import SimpleNamespace

import pytest

from host_tests.board.rig import Door
from tapgate_tools.board import clock, compiler
from tapgate_tools.board.connection import Console, Garbled, connected
from tapgate_tools.board.identity import identify
from tapgate_tools.board.patient_port import PatientPort
from tapgate_tools.board.remote import Board, ask
from tapgate_tools.demo.cable import Cable, plug_in
from tapgate_tools.errors import ToolError

CONTENT = bytes(number * number % 251 for number in range(9000))


@pytest.fixture
def console():
    with Door(None) as door:
        console = plug_in(door)
        console.stop_door()
        yield console


def spoil_answers(monkeypatch, spoil, which):
    """Every answer whose turn in `which` is true arrives as `spoil` leaves it."""
    follow, turns = Console.follow, itertools.cycle(which)

    def lossy(console, timeout):
        output, traceback = follow(console, timeout)
        return spoil(output) if next(turns) else output, traceback

    monkeypatch.setattr(Console, "follow", lossy)


@pytest.mark.parametrize(
    "spoil",
    [lambda text: text[:1] + text[text.rfind(b"}") :], lambda text: text[1:], lambda text: b""],
    ids=["still parses", "first byte", "all"],
)
def test_a_sync_gets_through_although_every_other_answer_is_damaged(door, card, monkeypatch, spoil):
    door.tap(card)
    door.office.run("revoke", "Ada")
    spoil_answers(monkeypatch, spoil, (True, False))
    door.visit("flash")
    assert door.tap(card) == "revoked"
    assert len(door.logged("granted")) == 1


def test_a_command_whose_ending_is_lost_takes_effect_once(console, monkeypatch):
    board, follow, turns = Board(console), Console.follow, itertools.cycle((True, False))

    def cut_short(console, timeout):
        answer = follow(console, timeout)
        return console.read_until(1, b"\4") if next(turns) else answer

    monkeypatch.setattr(Console, "follow", cut_short)
    board.replace("a/file", CONTENT)
    assert board.read("a/file") == CONTENT
    board.remove(["a/file", "a"])
    assert Board(console).sizes == {}


def test_data_that_is_changed_on_the_way_in_is_sent_again(console, monkeypatch):
    board, run, turns = Board(console), Console.run, itertools.cycle((b"x", b""))

    def noisy(console, code, data=b""):
        noise = next(turns) if data else b""
        return run(console, code, data[:20] + noise + data[20 + len(noise) :])

    monkeypatch.setattr(Console, "run", noisy)
    board.write("file", CONTENT)
    assert board.read("file") == CONTENT


def test_a_console_that_is_always_damaged_gets_one_sentence(console, monkeypatch):
    spoil_answers(monkeypatch, lambda text: text[1:], (True,))
    with pytest.raises(ToolError, match="keeps losing bytes"), connected(console):
        ask(console, "1234")


def test_neither_side_sends_more_than_the_other_can_hold(console, monkeypatch):
    board, writes, answers = Board(console), [], []
    write, read = console.serial.write, Cable.read
    console.serial.write = lambda data: (writes.append(len(data) + writes.pop()), write(data))
    monkeypatch.setattr(Cable, "read", lambda cable, count: writes.append(0) or read(cable, count))
    spoil_answers(monkeypatch, lambda text: answers.append(len(text)) or text, (True,))
    board.write("file", CONTENT + bytes(range(256)) * 3)
    board.read("file")
    assert 200 < max(writes) < 260  # an ESP32's ring
    assert 2000 < max(answers) < 4096  # a PC's port buffer


def test_no_single_read_blocks_for_long():
    waits = []
    port = SimpleNamespace(in_waiting=0, read=lambda _: waits.append(port.timeout) or b"x" * (len(waits) > 9))
    assert PatientPort(port, None).read(2) == b"xx"
    assert max(waits) <= 0.1


def test_a_silent_port_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as server:
        console = Console(f"socket://127.0.0.1:{server.getsockname()[1]}")
        console.serial.timeout = 0.01
        with pytest.raises(ToolError, match="stopped answering"), connected(console):
            console.read_until(1, b"\n")


@pytest.mark.parametrize(
    ("version", "advised"), [((1, 25, 0), True), ((1, 26, 0), True), ((1, 26, 1), False)]
)
def test_an_s3_with_unsound_usb_is_taken_and_a_failure_blames_its_version(version, advised):
    console = Console("loop://")
    console.run = lambda code: repr(("micropython", version, "Module with ESP32S3", 0x2B06)).encode()
    assert bool(identify(console, "esp32_s3").advice) == advised
    with pytest.raises(ToolError) as caught, connected(console):
        raise Garbled
    assert ("1.26.1" in str(caught.value)) == advised


@pytest.mark.parametrize("version", [(7, 0), (6, 2)])
def test_a_compiler_for_another_mpy_version_is_noticed(monkeypatch, version):
    monkeypatch.setattr(compiler, "MPY_VERSION", version)
    with pytest.raises(ToolError, match="mpy-cross on this PC"):
        compiler.compile_source("other.py", b"@micropython.viper\ndef f(): pass", "armv6m")


def test_sync_says_how_far_off_the_clock_was(door):
    door.edit(lambda board: clock.set_clock(board.console, lambda: time.time() + 3600))
    assert "clock was 1 hour ahead" in door.visit("flash")
    assert "clock was" not in door.visit("flash")
    door.power_cycle()
    door.run(500)
    assert "lost the time" in door.visit("flash")


@pytest.mark.parametrize(
    ("error", "words"), [(-61, "1 minute behind"), (90_120, "1 day 1 hour 2 minutes ahead")]
)
def test_how_far_off(error, words):
    assert words in clock.how_far_off(800_000_000 + error, lambda: 946_684_800 + 800_000_000)
