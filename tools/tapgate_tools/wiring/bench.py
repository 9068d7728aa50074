"""The short way to a first door: the module straight on the board, a ready-made relay board, USB power."""

from tapgate_tools.site.door_config import TURNSTILE, Door

from . import connections
from .connections import LOCK_PULL, Connection
from .drawing import Drawing, Strip

DESK = [
    Connection("adapter RXD", None, "desk RX", "second module's TXD (21)"),
    Connection("adapter TXD", None, "desk TX", "second module's RXD (22)"),
    Connection("adapter 3V3", None, "desk power", "second module's VCC (26)"),
    Connection("adapter GND", None, "desk ground", "second module's GND (25)"),
]
_LEFT_OUT = ("direction", "green", "red", "buzzer", "alarm")
_PICO_VBUS = 40


def for_door(door: Door) -> dict[str, Connection]:
    """The switches and the clock are wired as at a fitted door."""
    pins = {name: pin for name, pin in connections.for_door(door).items() if name not in _LEFT_OUT}
    level, rail = ("high", "GND") if door.wiring["release_level"] else ("low", "3V3")
    relay = f"relay board IN, {level} releases; {LOCK_PULL} to {rail}"
    goes_to = {
        "rx": "module TXD (21)",
        "tx": "module RXD (22)" + ("; 10k to 3V3" if connections.tx_needs_pull_up(door) else ""),
        "lock": relay,
        "exit_lock": f"second {relay}",
        "3v3": "module VCC (26)",
        "ground": "module GND (25), relay board GND",
    }
    pins = {name: pin._replace(to=goes_to.get(name, pin.to)) for name, pin in pins.items()}
    pin, header = ("VBUS", _PICO_VBUS) if pins["supply"].header else ("5V", None)
    return pins | {"supply": Connection(pin, header, "5 V from USB", "relay board VCC")}


def notes(door: Door) -> list[str]:
    level = "high" if door.wiring["release_level"] else "low"
    found = [
        connections.ANTENNA,
        "Use 3.3 V modules: 5 V on RX harms the board. The adapter needs 3.3 V signals, and 100 mA from 3V3.",
        f"The relay board needs a 5 V coil, and an input made for 3.3 V that switches on when {level}.",
        "USB powers all of this, but not a lock. The relay's click shows a release.",
        "The lights, the buzzer and the siren are left out. For a real door, run this without --bench.",
    ]
    if len(door.settings["readers"]) > 1:
        found.append("Two modules need RS485, so take exit_reader out of site.toml while on the bench.")
    return found + connections.option_notes(door)


def draw(door: Door) -> str:
    title = f"{door.name}: {door.kind} on {door.board}, on the bench"
    return _Bench(door, for_door(door)).svg(title, notes(door))


class _Bench(Drawing):
    def _strips(self) -> dict[str, Strip]:
        return {
            "rx": self._reader,
            **dict.fromkeys(("lock", "exit_lock"), self._relay_board),
            **dict.fromkeys(("button", "contact", "fire"), self._switch),
            "d0": self._keypad,
            "sda": self._battery_clock,
            "supply": self._power,
        }

    def _reader(self, _: str) -> int:
        self._pin("rx", 80, 330)
        self._pin("tx", 115, 330)
        if connections.tx_needs_pull_up(self._door):
            self._sheet.path("M210 115V80")  # it crosses RX without a joint
            self._sheet.joint(210, 115)
            self._sheet.pull(210, 80, "10k", "3V3", joined=False)
        self._module(330, 80, "3V3", ["TXD (21)", "RXD (22)"])
        return 200

    def _relay_board(self, name: str) -> int:
        sheet = self._sheet
        self._pin(name, 70, 330)
        if self._door.wiring["release_level"]:
            sheet.pull(190, 70, f"{LOCK_PULL} pull-down")
        else:
            sheet.pull(190, 70, f"{LOCK_PULL} pull-up", "3V3")
        self._chip(330, 70, "relay board", "5 V", ["IN"], ["COM", "NO", "NC"])
        sheet.path("M450 70h40M450 105h40")
        load = (
            "the turnstile's release input" if self._door.kind == TURNSTILE else "a strike and its own supply"
        )
        sheet.text(500, 84, "COM and NO close on a release. Leave them free,")
        sheet.text(500, 100, f"or let them switch {load}.")
        if self._door.kind != TURNSTILE:
            sheet.text(500, 116, "A strike needs the diode and the fuse of the full diagram.")
        return 190

    def _power(self, _: str) -> int:
        for y, name, rail in (35, "supply", "5 V"), (80, "3v3", "3V3"):
            self._pin(name, y, 215)
            self._sheet.rail(215, y, rail)
        self._pin("ground", 115, 215)
        self._sheet.ground(215, 115)
        self._sheet.text(330, 84, "The board's own USB cable is the only supply.")
        return 145

    def _below_board(self, top: int) -> int:
        sheet = self._sheet
        with sheet.section("desk", top):
            sheet.text(20, 45, "The desk's reader", look="title")
            sheet.box(20, 75, 130, 120, "USB adapter")
            sheet.path("M150 110H330M150 145H330")
            sheet.text(144, 114, "RXD", "end")
            sheet.text(144, 149, "TXD", "end")
            sheet.ground(85, 195)
            self._module(330, 110, "adapter's 3V3", ["TXD (21)", "RXD (22)"])
        return 225
