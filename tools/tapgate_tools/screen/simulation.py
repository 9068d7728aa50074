"""A door and the world around it: readers, switches, power and the time of day."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tapgate import ds3231
from tapgate.clock import seconds_of
from tapgate.events import ENTRY, EXIT
from tapgate_tools.board_models import model
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.board import VirtualBoard
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.keypad import bits_of
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import times
from tapgate_tools.site.door_config import TURNSTILE

from .snapshot import Snapshot

_TAP_MS = 500
_PRESS_MS = 200
_WALK_MS = 800
_KEY_GAP_MS = 40
_START_MS = 600  # the readers are found, and a door that opens no longer counts as open at start-up
_STEP_MS = 10
_EXIT_READER = "exit reader"
_INPUT_NAMES = {"contact": "contact", "fire": "fire input"}


class Simulation:
    """Time passes only in `run`. `say` gets what the user should know and the door's log cannot tell."""

    def __init__(self, site: Snapshot, flash: Path, now: datetime) -> None:
        _check_time(now)
        self.site = site
        self.is_turnstile = site.door.kind == TURNSTILE
        self.say: Callable[[str], None] = print
        self.powered = True
        self.bus = Bus([SimModule(address) for address in site.data.settings["readers"]])
        self.board = VirtualBoard(flash, self.bus, now)
        self.board.i2c = _BatteryClock(self.now)
        self._zero = now.astimezone(UTC)
        self._settings = dict(site.data.settings)
        self._wiring = dict(site.data.wiring)
        self._timers: dict[object, tuple[int, Callable[[], None]]] = {}
        self._install()

    def now(self) -> datetime:
        """The true time, which a board that has lost power may not know."""
        return (self._zero + timedelta(microseconds=self.board.now_us)).astimezone(self.site.zone)

    def run(self, ms: int) -> None:
        board = self.board
        end = board.now_us + ms * 1000
        while board.now_us < end:
            if self.powered:
                board.controller.step()
            else:
                board.now_us += _STEP_MS * 1000
            for name, (due, action) in list(self._timers.items()):
                if due <= board.now_us:
                    del self._timers[name]
                    action()

    def tap(self, card: Card, direction: int = ENTRY) -> None:
        if direction == EXIT and len(self.bus.modules) == 1:
            self._fit_exit_reader()
            return
        module, seen = self.bus.modules[direction], len(self.board.events)

        def take_away() -> None:
            module.present(None)
            if self.is_prompting:
                self.say("Type the PIN and #. * starts again.")
            elif not any(event.uid == card.uid for event in self.board.events[seen:]):
                self.say(f"The tap got no answer: {self._why_no_answer(direction)}.")

        for other in self.bus.modules:
            if other.card is card and other is not module:
                other.present(None)
        module.present(card)
        self._after(_TAP_MS, module, take_away)

    @property
    def is_prompting(self) -> bool:
        prompt = self.board.controller.prompt
        return bool(self.powered and prompt and prompt.left_ms)

    def press_key(self, key: str) -> None:
        if "d0" not in self._wiring:
            raise ToolError('This door has no keypad; keypad = "wiegand" and pin in site.toml give it one.')
        self.run(_KEY_GAP_MS)
        if not self.is_prompting:
            raise ToolError("The keypad counts only after a card that needs its PIN.")
        self.board.send_bits(bits_of(key))

    def press_exit(self) -> None:
        self._pulse("button", _PRESS_MS)

    def walk_through(self) -> None:
        if self._has("contact"):
            self._pulse("contact", _WALK_MS)

    def toggle(self, name: str) -> None:
        """Open or shut the "contact"; raise or clear "fire"."""
        if self._has(name):
            self._timers.pop(name, None)
            self.board.switch(name, not self.is_on(name))

    def is_on(self, name: str) -> bool:
        return self.board.levels[name] == self._wiring[f"{name}_level"]

    @property
    def unplugged(self) -> bool:
        return self.bus.modules[ENTRY].unplugged

    def toggle_reader(self) -> None:
        module = self.bus.modules[ENTRY]
        module.unplugged = not module.unplugged
        module.restart()

    def toggle_power(self) -> None:
        self.powered = not self.powered
        if self.powered:
            for module in self.bus.modules:
                module.restart()
            self.board.reset()

    def set_time(self, moment: datetime) -> None:
        """Move the true time, and set the door's clock to it as a sync would."""
        _check_time(moment)
        self._zero = moment.astimezone(UTC) - timedelta(microseconds=self.board.now_us)
        if self.powered:
            self.board.set_clock(moment)
            self.board.controller.clock.set(times.seconds_of(moment))
            self.board.controller.rules.refresh()

    def _install(self) -> None:
        self.board.install(self._settings, self._wiring, self.site.data.cards)
        self.run(_START_MS)

    def _has(self, name: str) -> bool:
        """False if the input was missing. It is there from then on."""
        if self._wiring[name] is not None:
            return True
        self._check_power(_INPUT_NAMES[name])
        self._wiring[name] = model(self.site.door.board).pins[name]
        self._restart_with(_INPUT_NAMES[name])
        return False

    def _fit_exit_reader(self) -> None:
        self._check_power(_EXIT_READER)
        self.bus.modules[ENTRY].address = 1
        self.bus.modules.append(SimModule(2))
        self._settings["readers"] = [1, 2]
        self._restart_with(_EXIT_READER)

    def _check_power(self, part: str) -> None:
        if not self.powered:
            raise ToolError(f"site.toml has no {part}; turn the power on to try one here.")

    def _restart_with(self, part: str) -> None:
        self._install()
        self.say(f"site.toml has no {part}, so one is now fitted here only. Try again.")

    def _pulse(self, name: str, ms: int) -> None:
        self.board.switch(name, True)
        self._after(ms, name, lambda: self.board.switch(name, False))

    def _after(self, ms: int, subject: object, action: Callable[[], None]) -> None:
        """Takes the place of whatever was waiting for the same subject."""
        self._timers[subject] = self.board.now_us + ms * 1000, action

    def _why_no_answer(self, direction: int) -> str:
        if not self.powered:
            return "the power is off"
        if self.bus.modules[direction].unplugged:
            return "the reader is unplugged"
        if not self.board.controller.stations[direction].ready:
            return "the reader has not been found yet"
        if self.board.controller.gate.busy(direction):
            return "the turnstile is waiting for the last person to pass"
        return "a card must be away for a moment before it counts again"


def _check_time(moment: datetime) -> None:
    if seconds_of(moment.astimezone(UTC).timetuple()) is None or moment.date() > times.LAST_DATE:
        raise ToolError(f"A door's clock cannot be set to {moment:%Y-%m-%d}; use a time from 2024 to 2100.")


class _BatteryClock:
    """The I2C bus with a DS3231 on it that always has the true time."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        self._now = now
        self._registers = bytearray(19)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._registers[register : register + len(data)] = data

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        if register == 0:
            now = self._now().astimezone(UTC)
            ds3231.write(
                self, (now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second)
            )
        return bytes(self._registers[register : register + size])
