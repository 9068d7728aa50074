"""What the schematics share: the board down the left, and one strip for each circuit."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from tapgate_tools.site.door_config import Door

from . import connections
from .connections import Connection
from .sheet import Sheet

_WIDTH = 1260
_TOP = 50
_BOARD_LEFT, _BOARD_RIGHT = 20, 150
_ANTENNA_PINS = ("RE (12)", "TGND (13)", "TX1 (14)", "TX2 (15)")

Strip = Callable[[str], int]


class Drawing(ABC):
    def __init__(self, door: Door, pins: dict[str, Connection]) -> None:
        self._door = door
        self._connections = pins
        self._sheet = Sheet()

    @abstractmethod
    def _strips(self) -> dict[str, Strip]:
        """Each takes the name of its first pin, draws from y = 0 and returns its height."""

    def _below_board(self, top: int) -> int:
        """Draws what is not wired to the board, and returns its height."""
        return 0

    def svg(self, title: str, notes: list[str]) -> str:
        sheet = self._sheet
        sheet.text(_BOARD_LEFT, 32, title, look="title")
        y = _TOP
        for name, strip in self._strips().items():
            if name in self._connections:
                with sheet.section(name, y):
                    y += strip(name)
        sheet.path(f"M{_BOARD_LEFT} {_TOP}H{_BOARD_RIGHT}V{y}H{_BOARD_LEFT}z")
        sheet.text((_BOARD_LEFT + _BOARD_RIGHT) // 2, _TOP + 24, self._door.board, "middle", "title")
        y += self._below_board(y) + 10
        for note in notes:
            y += 18
            sheet.text(_BOARD_LEFT, y, note)
        return sheet.svg(_WIDTH, y + 20)

    def _pin(self, name: str, y: int, to_x: int) -> None:
        pin, header, signal, _ = self._connections[name]
        self._sheet.text(_BOARD_RIGHT - 8, y - 2, f"{pin} (pin {header})" if header else pin, "end", "bold")
        self._sheet.text(_BOARD_RIGHT - 8, y + 12, signal, "end")
        self._sheet.path(f"M{_BOARD_RIGHT} {y}H{to_x}")

    def _chip(self, x: int, y: int, name: str, rail: str, left: list[str], right: list[str]) -> None:
        """Three pins a side: the first at y, the others 35 apart."""
        sheet = self._sheet
        sheet.box(x, y - 35, 120, 120, name)
        sheet.rail(x + 60, y - 35, rail)
        sheet.ground(x + 60, y + 85)
        for labels, at, anchor in (left, x + 6, "start"), (right, x + 114, "end"):
            for row, label in enumerate(labels):
                if label:
                    sheet.text(at, y + 35 * row + 4, label, anchor)

    def _module(self, x: int, y: int, rail: str, left: list[str]) -> None:
        """With its antenna on the right. The pins on the left are spaced like a chip's."""
        sheet = self._sheet
        sheet.box(x, y - 35, 170, 120, "M102, 3.3 V")
        sheet.rail(x + 85, y - 35, rail)
        sheet.text(x + 99, y - 37, "VCC (26)")
        sheet.ground(x + 85, y + 85)
        sheet.text(x + 99, y + 100, "GND (25)")
        for row, label in enumerate(left):
            sheet.text(x + 6, y + 35 * row + 4, label)
        sheet.box(x + 210, y - 35, 100, 120, "antenna")
        for row, label in enumerate(_ANTENNA_PINS):
            at = y + 23 * row
            sheet.path(f"M{x + 170} {at}h40")
            sheet.text(x + 164, at + 4, label, "end")
            sheet.text(x + 216, at + 4, label.split()[0])

    def _switch(self, name: str) -> int:
        closed = connections.is_normally_closed(self._door, name)
        self._pin(name, 20, 250)
        self._sheet.switch(250, 20, closed)
        self._sheet.path("M286 20H340")
        self._sheet.ground(340, 20)
        self._sheet.text(
            365, 24, f"normally {'closed' if closed else 'open'}; a dry contact, with no voltage"
        )
        return 48

    def _keypad(self, _: str) -> int:
        """Each diode lets the keypad pull its line low, and keeps the keypad's 5 V from the board."""
        sheet = self._sheet
        for name, y, pull_x in ("d0", 80, 190), ("d1", 150, 250):
            self._pin(name, y, 680)
            sheet.pull(pull_x, y, "4.7k", "3V3")
            sheet.diode(340, y)
            sheet.text(340, y - 12, "BAT85", "middle")
        sheet.text(340, 182, "level shift, 5 V to 3.3 V", "middle", "bold")
        self._chip(680, 80, "Wiegand keypad", "keypad's supply", ["D0", "", "D1"], [])
        sheet.text(815, 119, "Its ground must be joined to the board's.")
        return 200

    def _battery_clock(self, _: str) -> int:
        self._pin("sda", 80, 300)
        self._pin("scl", 150, 300)
        self._sheet.pull(190, 80, "4.7k", "3V3")
        self._sheet.pull(245, 150, "4.7k", "3V3")
        self._chip(300, 80, "DS3231", "3V3", ["SDA", "", "SCL"], [])
        self._sheet.text(435, 119, "Most DS3231 boards have the two pull-ups already.")
        return 190
