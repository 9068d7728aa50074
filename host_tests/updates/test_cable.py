"""The hub's thread for one cable, with a door at its other end."""

import time
from types import SimpleNamespace

from tapgate_tools.errors import ToolError
from tapgate_tools.hub import cable


class Plug:
    """The board's port, which fails as pyserial's does once the cable is out."""

    def __init__(self, board):
        self.is_in = True
        self.write = board.serial.write
        self._port = board.serial

    def open(self):
        if not self.is_in:
            raise ToolError("Cannot open the port.")
        return SimpleNamespace(serial=self, close=lambda: None)

    @property
    def in_waiting(self):
        return self._port.in_waiting

    def read(self, count):
        if not self.is_in:
            raise OSError("device disconnected")
        return self._port.read(count)


def test_a_door_catches_up_when_its_cable_is_back(world, monkeypatch):
    def run_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, world.said
            world.hub.step(0.01)

    monkeypatch.setattr(cable, "_REOPEN_S", 0.01)
    world.hub.lost(world.address)
    world.board.keep_real_time()
    plug = Plug(world.board)
    with cable.carrying(world.hub, "ttyACM0", plug.open):
        run_until(lambda: "main" in world.hub.online)
        plug.is_in = False
        run_until(lambda: "main" not in world.hub.online)
        world.set_revoked("Ada")
        plug.is_in = True
        run_until(lambda: "main" in world.hub.online and not world.site.doors.is_doubted("main"))
    assert world.tap(world.ada) == "revoked"
    assert sum("was pulled" in line for line in world.said) == 1
