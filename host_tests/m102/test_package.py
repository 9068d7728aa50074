"""The driver as people install it, and the examples in its manual."""

import json
import os
import re
import shlex
import shutil
import subprocess
import threading
import tomllib
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from host_tests.sim.rig import UID4, UID7
from m102 import kinds
from m102.serial_uart import SerialUart
from tapgate_tools.board.unix_port import micropython_command
from tapgate_tools.cli import main
from tapgate_tools.desk import open_reader, unconnected_module
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag

ROOT = Path(__file__).parents[2]
PACKAGE = json.loads((ROOT / "package.json").read_text())
MANUAL = (ROOT / "docs/reference/driver.md").read_text()
BOARD_EXAMPLE, PC_EXAMPLE = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)

# The unix port has no UART, so this one is the terminal that the simulated module is on.
MACHINE = """
import select, sys

def Pin(number):
    return number

class UART:
    def __init__(self, number, tx, rx):
        self.port = open(sys.argv[1], "r+b")
        self.poller = select.poll()
        self.poller.register(self.port, select.POLLIN)
        self.write = self.port.write

    def init(self, baudrate): pass
    def flush(self): self.poller.poll(20_000)  # the time-out starts once the answer is here
    def any(self): return len(self.poller.poll(1))
    def readinto(self, buffer, count): return self.port.readinto(buffer, count)
"""
CLASSIC_TOUR = """
from m102 import access, bus, errors, iso
card.authenticate(1)
card.set_value(4, -5, backup=5)
card.add(4, 2**30, backup=5)
card.set_keys(1, b"key A.", b"key B.", (6, 6, 6, 3))
try:
    card.authenticate(1)
except errors.Refused as refusal:
    card.authenticate(1, b"key B.", key_b=True)
    print(refusal.status, card.value(4), reader.read_value(5), card.conditions(1), len(card.read_sector(1)))
for bad in (lambda: card.write(7, bytes(16)), lambda: card.write(4, b""), lambda: reader.set_baud(1)):
    try:
        bad()
    except (errors.Unsafe, ValueError) as error:
        print(type(error).__name__)
print(iso.Sam(reader).atr.hex(), bus.Bus(reader.link, [1]).poll())
"""
TAG_TOUR = """
from m102 import ndef
card.write_ndef(ndef.text("é" * 150), ndef.uri("https://www.example.org"))
card.protect(b"pass", b"ok", 4, reads_too=True)
print(card.authenticate(b"pass"))
text, uri = card.read_ndef()
print(len(text.text), uri.uri, ndef.Record(b"T", b"\\x80\\xff\\xfea\\0").text)
"""


@contextmanager
def on_a_serial_port(card):
    """Yields the name of a pseudo-terminal with a simulated module at its other end."""
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    module = SimModule(address=1)
    module.present(card)
    far, near = os.openpty()
    tty.setraw(near)

    def serve():
        with suppress(OSError):
            while data := os.read(far, 4096):
                os.write(far, b"".join(module.feed(byte) or b"" for byte in data))
        os.close(far)

    threading.Thread(target=serve, daemon=True).start()
    try:
        yield os.ttyname(near)
    finally:
        os.close(near)


def on_micropython(folder, source, card):
    """Runs with only the files that mip would install."""
    if not (command := micropython_command()):
        pytest.skip("no MicroPython was found")
    (folder / "m102").mkdir()
    for target, origin in PACKAGE["urls"]:
        shutil.copy(ROOT / origin, folder / target)
    # The built-in machine module cannot be replaced from a file.
    (folder / "fake_machine.py").write_text(MACHINE)
    prelude = "import sys, fake_machine\nsys.modules['machine'] = fake_machine\n"
    (folder / "main.py").write_text(prelude + source, encoding="utf-8")
    with on_a_serial_port(card) as port:
        done = subprocess.run(
            [*command, "main.py", port], cwd=folder, capture_output=True, text=True, timeout=60
        )
    return (done.stdout + done.stderr).splitlines()


def test_package_json_lists_every_file_that_runs_on_a_board():
    names = {path.name for path in (ROOT / "lib/m102").glob("*.py")} - {"serial_uart.py"}
    assert sorted(PACKAGE["urls"]) == [[f"m102/{name}", f"lib/m102/{name}"] for name in sorted(names)]


def test_all_three_packages_have_one_version():
    projects = [tomllib.loads((ROOT / folder / "pyproject.toml").read_text()) for folder in (".", "lib")]
    assert {project["project"]["version"] for project in projects} == {PACKAGE["version"]}


def test_the_driver_imports_nothing_of_tapgate():
    sources = (path.read_text() for path in (ROOT / "lib/m102").glob("*.py"))
    assert not any(re.search(r"(from|import) tapgate", source) for source in sources)


def test_the_board_example_and_a_classic_on_micropython(tmp_path):
    assert on_micropython(tmp_path, BOARD_EXAMPLE + CLASSIC_TOUR, ClassicCard(UID4)) == [
        "Classic 1K 02031011",
        "1 1073741819 1073741819 (6, 6, 6, 3) 48",
        "Unsafe",
        "ValueError",
        "ValueError",
        "3b021450 [<Classic 1K 02031011>]",
    ]


def test_the_board_example_and_a_tag_on_micropython(tmp_path):
    assert on_micropython(tmp_path, BOARD_EXAMPLE + TAG_TOUR, Tag(UID7, kinds.NTAG215)) == [
        "NTAG215 04031013aa5500",
        "b'ok'",
        "150 https://www.example.org a",
    ]


def test_the_pc_example(capsys, patient_driver):
    with on_a_serial_port(Tag(UID7)) as port:
        exec(PC_EXAMPLE.replace("/dev/ttyUSB0", port), {})
    assert capsys.readouterr().out == "NTAG213 https://example.org\n"


@pytest.mark.parametrize("line", re.findall(r"^\| `tapgate (.*?)`", MANUAL, re.MULTILINE))
def test_the_manuals_commands_run(line):
    assert main([*shlex.split(line), "--reader", "sim", *["--count=1"] * ("watch" in line)]) == 0


def test_a_port_in_use_gets_a_sentence():
    with on_a_serial_port(None) as port, SerialUart(port), pytest.raises(ToolError, match="in use"):
        open_reader(port)


def test_a_port_that_goes_away_gets_a_sentence():
    tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
    far, near = os.openpty()
    tty.setraw(near)
    with unconnected_module(os.ttyname(near)) as reader:
        os.close(near)
        os.close(far)
        with pytest.raises(ToolError, match="stopped answering"):
            reader.connect()
