"""The screen: keys in, and the simulation's state out twenty times a second."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, timedelta
from time import monotonic
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import OptionList, Static

from tapgate.events import ENTRY
from tapgate.record import MAX_AMOUNT
from tapgate_tools.errors import ToolError
from tapgate_tools.sim import keypad
from tapgate_tools.site import times
from tapgate_tools.site.people import Person
from tapgate_tools.text import plain

from . import views
from .neighbour import Neighbour
from .simulation import Simulation
from .traffic import Traffic
from .wallet import Holding, Wallets
from .widgets import Feed, KeyHelp, PeopleList, Prompt

_TICK_S = 0.05
_LONGEST_TICK_MS = 250  # after a stall, the door's time falls behind instead of jumping
_KEYS = [
    ("i", "tap(0)", "tap in"),
    ("o", "tap(1)", "tap out"),
    ("c", "next_card", "next card"),
    ("a", "tap_altered", "altered"),
    ("b", "tap_blank", "blank"),
    ("+", "top_up", "top up"),
    ("/", "find", "find"),
    ("e", "press_exit", "exit button"),
    ("d", "switch('contact')", "door"),
    ("w", "walk", "walk through"),
    ("f", "switch('fire')", "fire"),
    ("u", "unplug", "unplug"),
    ("p", "power", "power"),
    ("t", "set_time", "set time"),
    ("m", "move(0, 1)", "+minute"),
    ("h", "move(0, 60)", "+hour"),
    ("n", "move(1, 0)", "+day"),
    ("M", "move(0, -1)", "-minute"),
    ("H", "move(0, -60)", "-hour"),
    ("N", "move(-1, 0)", "-day"),
    ("r", "revoke_next_door", "revoke"),
    ("s", "tap_next_door", "second door"),
    ("q", "quit", "quit"),
]


class DoorApp(App[OSError]):
    """`run` returns None, or the error of the disk that holds the simulated flash."""

    TITLE = "tapgate sim"
    CSS_PATH = "app.tcss"
    AUTO_FOCUS = "PeopleList"
    ENABLE_COMMAND_PALETTE = False
    # A key that asks a question acts at once, so that what is typed right behind it reaches the prompt.
    BINDINGS: ClassVar[list[BindingType]] = [Binding(*key, priority=key[0] in "+/t") for key in _KEYS]
    BINDINGS += [Binding(key, f"press_key('{key}')") for key in keypad.KEYS]

    def __init__(self, simulation: Simulation, real_time: bool = True) -> None:
        """Without `real_time`, the door runs only in `advance`."""
        super().__init__()
        self.simulation = simulation
        self._real_time = real_time
        self._wallets = Wallets(simulation.site)
        self._neighbour = Neighbour(simulation.site, simulation.board.folder / "second")
        self._traffic = Traffic()
        self._tapped: dict[bytes, Holding] = {}  # by UID
        self._events_shown = 0
        self._drawn: dict[str, Text] = {}
        self._ticked = monotonic()

    def compose(self) -> ComposeResult:
        door = self.simulation.site.door
        with Horizontal(id="top"):
            yield Static(Text(f"{plain(door.name)}: {door.kind} on {door.board}"), id="name")
            yield Static(id="clock")
        with Horizontal():
            with Vertical(id="left"):
                yield PeopleList(self.simulation.site.people)
                yield Static(id="card", classes="pane")
            with Vertical():
                yield Static(id="door", classes="pane")
                yield Feed("log")
                yield Feed("frames")
        yield Static(id="message")
        yield Prompt()
        yield KeyHelp(_KEYS)

    def on_mount(self) -> None:
        for pane in self.query(".pane"):
            pane.border_title = str(pane.id).capitalize()
        self.query_one("#door").border_title = self.simulation.site.door.kind.capitalize()
        self.simulation.say = self._say
        self._say("Pick a person with the arrows and press i. Nothing here changes the site.")
        self.set_interval(_TICK_S, self._tick, pause=not self._real_time)

    def advance(self, ms: int) -> None:
        """Let the door run, and show what came of it."""
        try:
            self.simulation.run(ms)
            self._show()
        except OSError as error:
            self.exit(error)

    def action_tap(self, direction: int) -> None:
        with self._acting():
            self._tap(self._wallets.in_hand(self._person()), direction)

    def action_tap_altered(self) -> None:
        with self._acting():
            self._tap(self._wallets.altered(self._person()), ENTRY)

    def action_tap_blank(self) -> None:
        with self._acting():
            self._tap(self._wallets.blank, ENTRY)

    def action_next_card(self) -> None:
        with self._acting():
            self._wallets.take_next(self._person())

    def action_top_up(self) -> None:
        with self._acting():
            holding = self._wallets.in_hand(self._person())
            if not self.simulation.is_turnstile:
                raise ToolError("Only a turnstile takes a fare, and this is a door.")
            if holding.balance is None:
                raise ToolError("This card has no purse; press c for a Classic or DESFire card.")
            minute = times.seconds_of(self.simulation.now()) // 60
            self._ask("Amount to add", lambda text: self._wallets.top_up(holding, _amount(text), minute))

    def action_revoke_next_door(self) -> None:
        with self._acting():
            holding = self._wallets.in_hand(self._person())
            self._neighbour.revoke(holding.number, holding.card.uid)
            self._say("Only a second door has heard. Tap someone else there with s, then here with i.")

    def action_tap_next_door(self) -> None:
        with self._acting():
            holding = self._wallets.in_hand(self._person())
            for module in self.simulation.bus.modules:
                module.present(None)
            answer = self._neighbour.tap(holding.card, self.simulation.now())
            self._say(f"At the second door, {holding.owner}: {answer}.")

    def action_find(self) -> None:
        people = self.query_one(PeopleList)
        people.find("")
        self.query_one(Prompt).ask("Part of a name or group", people.find, as_typed=True)

    def action_press_key(self, key: str) -> None:
        with self._acting():
            self.simulation.press_key(key)

    def action_press_exit(self) -> None:
        with self._acting():
            self.simulation.press_exit()

    def action_switch(self, name: str) -> None:
        with self._acting():
            self.simulation.toggle(name)

    def action_walk(self) -> None:
        with self._acting():
            self.simulation.walk_through()

    def action_unplug(self) -> None:
        with self._acting():
            self.simulation.toggle_reader()

    def action_power(self) -> None:
        with self._acting():
            self.simulation.toggle_power()

    def action_move(self, days: int, minutes: int) -> None:
        """A day later is the same time of day, also where the clocks change. An hour is always 60 minutes."""
        with self._acting():
            now = self.simulation.now()
            moved = now + timedelta(days=days) if days else now.astimezone(UTC) + timedelta(minutes=minutes)
            self.simulation.set_time(moved)

    def action_set_time(self) -> None:
        self._ask("A time, as in 18:30 or 2027-03-25 18:30", self._set_time)

    def on_option_list_option_selected(self, _: OptionList.OptionSelected) -> None:
        self.action_tap(ENTRY)

    def _set_time(self, text: str) -> None:
        if re.fullmatch(r"[\d:]+", text) and ":" in text:  # on the simulated day, not today
            text = f"{self.simulation.now().date()} {text}"
        try:
            moment = times.parse_moment(text, self.simulation.site.zone)
        except ValueError as error:
            raise ToolError(str(error)) from None
        self.simulation.set_time(moment)

    def _ask(self, question: str, use: Callable[[str], None]) -> None:
        def answered(text: str) -> None:
            with self._acting():
                use(text)

        self.query_one(Prompt).ask(question, answered)

    @contextmanager
    def _acting(self) -> Iterator[None]:
        self._say("")
        self._traffic.unfold()
        try:
            yield
        except ToolError as error:
            self._say(str(error))
        except OSError as error:
            self.exit(error)
        self.advance(0)

    def _person(self) -> Person:
        if person := self.query_one(PeopleList).person:
            return person
        raise ToolError("Nobody is picked; b taps a blank card, and / starts a new search.")

    def _tap(self, holding: Holding, direction: int) -> None:
        self._tapped[holding.card.uid] = holding
        self.simulation.tap(holding.card, direction)

    def _say(self, text: str) -> None:
        self._draw("message", Text(plain(text)))

    def _tick(self) -> None:
        before, self._ticked = self._ticked, monotonic()
        self.advance(min(_LONGEST_TICK_MS, round((self._ticked - before) * 1000)))

    def _show(self) -> None:
        simulation, board = self.simulation, self.simulation.board
        for event in board.events[self._events_shown :]:
            holding = self._tapped.get(event.uid)
            if holding and event.balance is not None:
                holding.balance = event.balance
            line = views.event_line(event, holding.owner if holding else "", simulation.site.zone)
            self.query_one("#log", Feed).write(line)
        self._events_shown = len(board.events)

        frames = self.query_one("#frames", Feed)
        for line in self._traffic.lines(board.traffic):
            frames.write(line)

        beeps = simulation.bus.modules[ENTRY].beeps
        self._draw("door", views.door(simulation, bool(beeps)))
        beeps.clear()
        person = self.query_one(PeopleList).person
        holding = self._wallets.in_hand(person) if person else None
        self._draw("card", views.card(person, holding, simulation.is_turnstile))
        if self._draw("clock", views.clock(simulation)):  # once a second is enough for this
            frames.border_subtitle = f"{self._traffic.folded:,} polls folded"

    def _draw(self, name: str, text: Text) -> bool:
        """Only what has changed, so that an idle screen costs little."""
        changed = self._drawn.get(name) != text
        if changed:
            self._drawn[name] = text
            self.query_one(f"#{name}", Static).update(text)
        return changed


def _amount(text: str) -> int:
    if not re.fullmatch("[0-9]{1,8}", text) or not 0 < int(text) <= MAX_AMOUNT:
        raise ToolError(f"'{text}' is not an amount; write a whole number from 1 to {MAX_AMOUNT}.")
    return int(text)
