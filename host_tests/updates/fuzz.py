"""Fuzzes the door's console and its parser of messages.

pip install atheris && python -m host_tests.updates.fuzz -max_total_time=60
"""

import inspect
import sys
import tempfile
from pathlib import Path

from host_tests.updates.rig import World
from tapgate.cable import Cable, Joiner
from tapgate.inbox import Inbox
from tapgate.installer import Installer
from tapgate.receiver import Receiver
from tapgate.seal import Seal
from tapgate_tools.hub.channel import Channel
from tapgate_tools.site import links


class Target:
    """Input is typed, or offered as it is, or sealed first so that it reaches the code behind the seal."""

    def __init__(self, world):
        self.world = world
        self.channel = Channel(links.current(world.site, "main"))
        self.release = (world.board.folder / "release").read_bytes()

    def feed(self, data):
        world, board, choice, rest = self.world, self.world.board, data[:1] or b"\0", data[1:]
        if choice[0] % 3 == 0:
            board.typed.extend(rest)
            while board.typed or board.controller.inbox._work:
                board.controller.step()
            board.run(30)
        elif choice[0] % 3 == 1:
            assert world.to_door(world.address + rest) == board.controller.inbox.header
        else:
            world.to_door(self.channel.request(choice[0] // 3 % 6, 1, len(rest), rest))
        world.up.clear()
        assert not board.released()
        assert (board.folder / "release").read_bytes() == self.release


if __name__ == "__main__":
    import atheris

    with tempfile.TemporaryDirectory() as folder, World(Path(folder)) as world:
        for part in Cable, Joiner, Inbox, Seal, Receiver, Installer:
            for _, method in inspect.getmembers(part, inspect.isfunction):
                atheris.instrument_func(method)
        atheris.Setup(sys.argv, Target(world).feed)
        atheris.Fuzz()
