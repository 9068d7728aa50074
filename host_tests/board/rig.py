"""A site and its door: the real command line, cabled to the real firmware on the MicroPython unix port."""

from unittest.mock import patch

import pytest

from host_tests.site.rig import Office
from tapgate_tools.board import compiler
from tapgate_tools.board.follow import events_in
from tapgate_tools.board.remote import Board
from tapgate_tools.board.unix_port import micropython_command
from tapgate_tools.demo.cable import plug_in
from tapgate_tools.demo.flash_chip import PICO_BLOCKS, FlashChip
from tapgate_tools.demo.unix_board import UnixBoard
from tapgate_tools.sim.module import SimModule

LOCK, BUTTON, FIRE = 15, 14, 18
MAIN_DOOR = '[doors.main]\nallow = { everyone = "always" }\n'


class Door(UnixBoard):
    def __init__(self, folder, blocks=PICO_BLOCKS, image=None, heap="1M"):
        if micropython_command() is None:
            pytest.skip("needs the MicroPython unix port")
        flash = FlashChip(blocks)
        if image:
            flash.memory[:] = image
        self.office = Office(folder) if folder else None
        super().__init__(micropython_command(), SimModule(address=0xFFFF), flash, heap)

    def attempt(self, command, *options, door="main", office=None):
        """The exit status, and all that was printed."""
        with patch("tapgate_tools.cli.board.Console", lambda port: plug_in(self)):
            status, output, errors = (office or self.office).attempt(command, door, *options)
        self.run(300)
        return status, output + errors

    def visit(self, command, *options, **whose):
        status, said = self.attempt(command, *options, **whose)
        assert status == 0, said
        return said

    def refused(self, command, *options, **whose):
        """The one sentence of a visit that must fail and write nothing but the journal."""
        before = self.files()
        status, said = self.attempt(command, *options, **whose)
        assert status == 1
        assert said.count("\n") == 1, said
        assert self.files() == before
        return said

    def stop(self):
        """Leave the door at the REPL, so that the next sync cannot talk to it while it runs."""
        seen = len(self.output)
        self.type(b"\x03\x02")
        assert self.run(1000, lambda: b">>> " in self.output[seen:])

    def edit(self, action):
        """Stop the door, give `action` its files, and start it again."""
        console = plug_in(self)
        console.stop_door()
        result = action(Board(console))
        console.start_door()
        self.run(300)
        return result

    def files(self):
        return self.edit(lambda board: board.checksums(p for p in board.sizes if not p.endswith(".j1")))

    def damage(self, path):
        def flip_a_bit(board):
            content = board.read(path)
            board.write(path, content[:-2] + bytes([content[-2] ^ 1]) + content[-1:])

        self.edit(flip_a_bit)

    def manifest(self):
        return self.edit(lambda board: board.releases()[0].manifest)

    def events(self):
        return events_in(bytes(self.output))

    def hold(self, card):
        self.device.present(card)
        self.run(150)
        self.device.present(None)

    def tap(self, card):
        """What the door makes of it: "open" if the lock moved, or the reason for refusing, or None."""
        edges, seen = len(self.edges), len(self.events())
        self.hold(card)
        opened = any(pin == LOCK for pin, _ in self.edges[edges:])
        self.run(3100 if opened else 700)
        return (
            "open" if opened else next((e.reason for e in self.events()[seen:] if e.name == "denied"), None)
        )

    def press(self):
        self.ground(BUTTON, True)
        self.run(100)
        self.ground(BUTTON, False)

    def logged(self, *names, office=None):
        return [row for row in (office or self.office).json("log") if row["event"] in names]


def change_firmware(monkeypatch, addition=b"\nNEWER = True\n"):
    sources = compiler.door_sources("door")
    sources["tapgate/app.py"] += addition
    monkeypatch.setattr(compiler, "door_sources", lambda kind: sources)
