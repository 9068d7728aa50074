"""A site with several doors, each the real controller, and cards that go between them."""

from contextlib import ExitStack
from datetime import UTC, datetime
from unittest.mock import patch

from host_tests.site.rig import Office
from tapgate_tools.board import visit
from tapgate_tools.desk.simulated import reader_on
from tapgate_tools.sim.cabled_board import CabledBoard
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import door_data

WRITES = (0x4C, 0x2E)


def classic(number, *kind):
    return ClassicCard(bytes((0x5A, 0x0A, 0, number)), *kind)


def desfire(number):
    return DesfireCard(bytes((4, 1, 2, 3, 4, 5, number)))


class Door(CabledBoard):
    def hold(self, card, ms=400):
        """The events of a card that is held for so long."""
        seen = len(self.events)
        self.device.present(card)
        self.run(ms)
        self.device.present(None)
        self.run(800)
        return self.events[seen:]

    def tap(self, card):
        """ "granted", or the reason for refusing."""
        (verdict,) = [event for event in self.hold(card) if event.name in ("granted", "denied")]
        return "granted" if verdict.name == "granted" else verdict.reason

    def restart(self):
        self.power_up()
        self.run(500)


class Campus(Office):
    def __init__(self, folder, doors=("front", "back"), carry=True, settings=""):
        super().__init__(folder)
        tables = "".join(f'[doors.{door}]\nallow = {{ everyone = "always" }}\n{settings}\n' for door in doors)
        self.write_toml(f"carry_blocks = {str(carry).lower()}\nuid_lists = true\n{tables}")
        self.door_names, self.doors = doors, {}

    def attempt(self, *args):
        with ExitStack() as patches:
            for module in ("carrying", "courier"):
                target = f"tapgate_tools.cli.{module}.open_reader"
                patches.enter_context(patch(target, lambda spec: reader_on(self.desk)))
            return super().attempt(*args)

    def member(self, name, card, *options):
        self.enrol(name, card, *options)
        return card

    def at_desk(self, card, *args):
        """All that was said."""
        self.desk.present(card)
        status, output, errors = self.attempt(*args)
        self.desk.present(None)
        assert status == 0, errors
        return output + errors

    def flash(self, name, **module):
        if name not in self.doors:
            self.doors[name] = Door(self.root / name, SimModule(**module), datetime.now(UTC))
        door = self.doors[name]
        with self.open() as site:
            files = visit.files_for_blank_board(site, door_data.build(site, name), {})
        if door.edges:
            door.controller.stop()
            del files["journal/id"]
        door.write_files(files)
        door.power_up(after_cut=False)
        door.run(500)
        return door

    def close(self):
        for door in self.doors.values():
            door.close()
