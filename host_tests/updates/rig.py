"""A site, its hub and a door on CPython, with the messages between them in the test's hands."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

from host_tests.site.rig import Office, blank_card
from tapgate_tools.actions import rehearsal
from tapgate_tools.hub.hub import HEARTBEAT_S, Hub
from tapgate_tools.site import Site, door_data, links
from tapgate_tools.site.people import Person

MAIN_DOOR = 'uid_lists = true\n[doors.main]\nallow = { everyone = "always" }\n'


class PowerCut(BaseException):
    pass


class World(ExitStack):
    """Ada has a written card. `down` holds the messages on their way to the door, and `up` the rest."""

    def __init__(self, folder, toml=MAIN_DOOR + "remote_open = true\n", listed=3):
        super().__init__()
        self.office = Office(folder)
        self.office.write_toml(toml)
        self.ada = blank_card(1)
        self.office.enrol("Ada", self.ada)
        self.site = self.enter_context(Site.open(self.office.folder, lock=False))
        self.list_cards(range(listed))
        rehearsal.flash(self.site, door_data.build(self.site, "main"))
        self.board = rehearsal.power_up(self.site, "main")
        self.callback(self.board.storage.close)
        self.address = links.address(self.site, "main")
        self._zero = datetime.now(UTC).timestamp() - self.board.now_us / 1e6
        self.waited_s = 0.0
        self.down, self.up, self.sent, self.said = [], [], [], []
        self.start_hub()

    def start_hub(self, folder=None):
        site = self.enter_context(Site.open(folder or self.office.folder, lock=False))
        self.hub = Hub(site, self.said.append, self.said.append, self.now, self.monotonic)
        self.hub.heard(self, self.address)

    def now(self):
        return self._zero + self.board.now_us / 1e6

    def monotonic(self):
        return self.board.now_us / 1e6 + self.waited_s

    def send(self, address, message):
        self.down.append(message)
        self.sent.append(message)

    def list_cards(self, numbers):
        self.site.people.save_all([Person(f"Listed {n}", uid=listed_card(n).uid) for n in numbers])

    def set_revoked(self, name, revoked=True):
        self.site.people.save(replace(self.site.people.get(name), revoked=revoked))

    def to_door(self, message):
        inbox, replies = self.board.controller.inbox, []
        assert inbox.offer(message, replies.append)
        while inbox._work:
            self.board.controller.step()
        self.up += replies
        return replies[0] if replies else None

    def leave_during_an_answer(self, turns):
        """The door logs an exit that many turns into its answer to the oldest waiting request."""
        door = self.board.controller
        assert door.inbox.offer(self.down.pop(0), self.up.append)
        for _ in range(turns):
            door.inbox.step(0)
        door.recorder.report("exit")
        door.recorder.step(0)
        while door.inbox.step(0):
            pass

    def to_hub(self, message):
        self.hub.heard(self, self.address, message)
        self.hub.step()

    def wait(self, seconds=HEARTBEAT_S):
        """Only for the hub, whose timers then run out."""
        self.waited_s += seconds
        self.hub.step()

    def settle(self, most=None):
        """Carry every message, until neither side has more to say."""
        self.hub.step()
        for _ in range(most or 300):
            if self.down:
                self.to_door(self.down.pop(0))
            elif self.up:
                self.to_hub(self.up.pop(0))
            else:
                return
        assert most, "they never stop talking"

    def catch_up(self):
        self.wait()
        self.settle()

    def tap(self, card):
        board, seen = self.board, len(self.board.events)
        board.device.present(card)
        board.run(150)
        board.device.present(None)
        board.run(700)
        (verdict,) = [event for event in board.events[seen:] if event.name in ("granted", "denied")]
        return "granted" if verdict.name == "granted" else verdict.reason

    def data_files(self):
        found = (path for path in self.board.folder.rglob("*") if path.is_file())
        return {
            path.name: path.read_bytes() for path in found if path.parent.name not in ("journal", "state")
        }

    def status(self):
        (door,) = self.office.json("status")
        return door

    def logged(self, *names):
        return [row["event"] for row in self.office.json("log") if row["event"] in names]


def listed_card(number):
    return type(blank_card(0))(b"\x5a" + (number * 7919 + 5).to_bytes(3))
