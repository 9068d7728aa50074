"""The schematic of a fitted door: RS485 to the reader outside, and a 12 V supply."""

from tapgate_tools.site.door_config import TURNSTILE, Door

from . import connections
from .connections import LOCK_PULL
from .drawing import Drawing, Strip

_READER_RAIL = "reader's 3.3 V"
_READER_SUPPLY = "reader's 12 V"
_READER_PITCH = 230
_CABLE_END = 535  # what is right of it, in the strips of the bus and the signals, is at the reader


def draw(door: Door) -> str:
    title = f"{door.name}: {door.kind} on {door.board}"
    return _Fitted(door, connections.for_door(door)).svg(title, connections.notes(door))


class _Fitted(Drawing):
    def _strips(self) -> dict[str, Strip]:
        return {
            "rx": self._bus,
            **dict.fromkeys(("green", "red"), self._led),
            "buzzer": self._buzzer,
            **dict.fromkeys(("lock", "exit_lock"), self._relay),
            **dict.fromkeys(("button", "contact", "fire"), self._switch),
            "d0": self._keypad,
            "alarm": self._siren,
            "sda": self._battery_clock,
            "supply": self._power,
        }

    def _bus(self, _: str) -> int:
        sheet, addresses = self._sheet, self._door.settings["readers"]
        for row, name in enumerate(("rx", "tx", "direction")):
            self._pin(name, 80 + 35 * row, 250)
        if connections.tx_needs_pull_up(self._door):
            sheet.pull(165, 80, "10k", "3V3")
            sheet.path("M210 115V80")  # it crosses RX without a joint
            sheet.joint(210, 115)
            sheet.pull(210, 80, "10k", "3V3", joined=False)
        else:
            sheet.pull(190, 80, "10k", "3V3")
        sheet.pull(190, 150, "4.7k")
        self._chip(250, 80, "MAX3485", "3V3", ["RO", "DI", "DE, /RE"], ["A", "", "B"])
        sheet.path("M370 80H680M370 150H680")
        sheet.pull(400, 80, "390R", "3V3")
        sheet.pull(400, 150, "390R")
        sheet.text(490, 72, "twisted pair", "middle")
        self._terminator(440, 80)
        if len(addresses) == 1:
            self._reader(80, "reader module")
        else:
            self._reader(80, f"entry reader, address {addresses[0]}")
            self._reader(80 + _READER_PITCH, f"exit reader, address {addresses[1]}")
            sheet.path(f"M580 80v{_READER_PITCH}H680M550 150v{_READER_PITCH}H680")
            sheet.joint(580, 80)
            sheet.joint(550, 150)
        self._terminator(620, 80 + _READER_PITCH * (len(addresses) - 1))
        height = _READER_PITCH * len(addresses)
        if self._door.settings["signals"] != "board":
            height += self._module_signals(height)
        self._cable_end(height)
        sheet.text(_CABLE_END - 8, 6, "by the board", "end", "bold")
        sheet.text(_CABLE_END + 8, 6, "at the reader", look="bold")
        return height

    def _terminator(self, x: int, y: int) -> None:
        self._sheet.path(f"M{x} {y}v70")
        self._sheet.resistor(x, y + 35, "120R", upright=True)
        self._sheet.joint(x, y)
        self._sheet.joint(x, y + 70)

    def _reader(self, y: int, caption: str) -> None:
        sheet = self._sheet
        self._chip(680, y, "MAX3485", _READER_RAIL, ["A", "", "B"], ["RO", "DI", "DE, /RE"])
        sheet.path(f"M800 {y}H930M800 {y + 35}H930M800 {y + 70}H930")
        sheet.pull(865, y, "10k", _READER_RAIL)
        self._module(930, y, _READER_RAIL, ["RXD (22)", "TXD (21)", "DIR (20)"])
        sheet.text(860, y + 124, caption, "middle", "bold")

    def _module_signals(self, top: int) -> int:
        """The module lights an LED by pulling its pin low."""
        sheet = self._sheet
        for y, pin, colour in (top + 30, "LED1 (19)", "green"), (top + 80, "LED2 (5)", "red"):
            sheet.text(800, y + 4, f"module's {pin}", "end")
            sheet.path(f"M806 {y}H1020")
            sheet.resistor(850, y, "330R")
            sheet.diode(920, y, 180, shines=True)
            sheet.text(920, y - 12, colour, "middle")
            sheet.rail(1020, y, _READER_RAIL)
        y = top + 150
        sheet.text(800, y + 4, "module's BUZZER (8)", "end")
        sheet.path(f"M806 {y}H900M920 {y - 18}H1170")
        sheet.resistor(850, y, "1k")
        sheet.transistor(900, y, "BC337")
        sheet.ground(920, y + 18)
        sheet.box(1000, y - 32, 120, 28, "active buzzer")
        sheet.rail(1170, y - 18, _READER_SUPPLY)
        return 200

    def _relay(self, name: str) -> int:
        sheet = self._sheet
        if self._door.wiring["release_level"]:
            self._pin(name, 150, 470)
            sheet.pull(190, 150, f"{LOCK_PULL} pull-down")
            sheet.text(215, 200, "keeps it locked while the chip boots")
        else:
            self._pin(name, 110, 320)
            sheet.pull(175, 110, f"{LOCK_PULL} pull-up", "3V3")
            sheet.text(165, 28, "The pull-up keeps it locked while the chip boots.")
            sheet.resistor(285, 110, "4.7k")
            sheet.transistor(320, 110, "BC327", pnp=True)
            sheet.rail(340, 92, "3V3")
            sheet.path("M340 128V150H470")
            sheet.pull(430, 150, "10k")
        sheet.resistor(385, 150, "1k")
        sheet.transistor(470, 150, "BC337")
        sheet.ground(490, 168)

        sheet.rail(490, 40, "12 V")
        sheet.path("M490 40V132M490 50H420V115H490")
        sheet.joint(490, 50)
        sheet.joint(490, 115)
        sheet.box(465, 66, 50, 34, "relay")
        self._flyback(420, 83, -1)
        sheet.path("M515 83H668", "link")
        self._load(name)
        return 230

    def _load(self, name: str) -> None:
        """The relay's contact and what it switches."""
        sheet = self._sheet
        sheet.switch(650, 90, closed=False)
        sheet.text(640, 110, "COM", "middle")
        sheet.text(694, 110, "NO", "middle")
        if self._door.kind == TURNSTILE:
            sheet.path("M650 90H610V130H780M686 90H780")
            sheet.box(780, 55, 190, 95, "turnstile's own controller")
            sheet.text(786, 94, f"{self._connections[name].signal} input")
            sheet.text(786, 134, "common")
            return
        sheet.rail(560, 50, "12 V")
        sheet.path("M560 50H630V90H650M686 90H870V170H770V90")
        self._fuse(605, 50, "1 A fuse")
        sheet.joint(770, 90)
        sheet.joint(770, 170)
        sheet.box(730, 113, 80, 34, "strike")
        sheet.ground(770, 170)
        self._flyback(870, 130, 1)
        sheet.text(730, 75, "For a magnetic lock, use NC in place of NO.")

    def _flyback(self, x: int, y: int, side: int) -> None:
        """Its cathode is up, at the positive end. `side` is -1 for a label on the left, 1 on the right."""
        self._sheet.diode(x, y, -90)
        for row, line in enumerate(("1N4007", "flyback")):
            self._sheet.text(x + 12 * side, y - 10 + 14 * row, line, "start" if side > 0 else "end")

    def _led(self, name: str) -> int:
        sheet = self._sheet
        self._pin(name, 22, 780)
        sheet.resistor(210, 22, "330R")
        sheet.text(490, 15, "cable", "middle")
        sheet.diode(720, 22, shines=True)
        sheet.ground(780, 22)
        sheet.text(810, 26, f"{name} LED, at the reader")
        self._cable_end(48)
        return 48

    def _buzzer(self, name: str) -> int:
        self._driver(name, 940, _READER_SUPPLY)
        self._sheet.text(490, 20, "cable", "middle")
        self._sheet.box(690, 13, 200, 28, "active buzzer, at the reader")
        self._cable_end(85)
        return 85

    def _siren(self, name: str) -> int:
        self._driver(name, 620, "12 V")
        self._sheet.box(380, 13, 200, 28, "siren, 100 mA at most")
        return 85

    def _driver(self, name: str, rail_x: int, rail: str) -> None:
        """A transistor that grounds a wire from the rail. The load is drawn over that wire."""
        sheet = self._sheet
        self._pin(name, 45, 270)
        sheet.resistor(210, 45, "1k")
        sheet.transistor(270, 45, "BC337")
        sheet.ground(290, 63)
        sheet.path(f"M290 27H{rail_x}")
        sheet.rail(rail_x, 27, rail)

    def _fuse(self, x: int, y: int, rating: str) -> None:
        self._sheet.resistor(x, y, rating)
        self._sheet.path(f"M{x - 13} {y}h26")

    def _cable_end(self, height: int) -> None:
        self._sheet.path(f"M{_CABLE_END} 0v{height}", "link")

    def _power(self, _: str) -> int:
        sheet = self._sheet
        self._pin("supply", 45, 460)
        sheet.diode(215, 45, 180)
        sheet.text(215, 30, "1N5817", "middle")
        sheet.box(280, 31, 130, 28, "5 V converter")
        sheet.rail(460, 45, "12 V")
        self._pin("3v3", 95, 215)
        sheet.rail(215, 95, "3V3")
        self._pin("ground", 130, 215)
        sheet.ground(215, 130)

        sheet.rail(560, 95, "12 V")
        sheet.path("M560 95H1080")
        self._fuse(620, 95, "0.5 A fuse")
        sheet.text(720, 88, "cable", "middle")
        sheet.joint(810, 95)
        sheet.rail(810, 95, _READER_SUPPLY)
        sheet.box(880, 81, 140, 28, "3.3 V converter")
        sheet.rail(1080, 95, _READER_RAIL)
        lights = "; and a wire each for the two LEDs and the buzzer" if "green" in self._connections else ""
        sheet.text(560, 134, f"The reader's cable: A paired with B; 12 V with ground{lights}.")
        return 160
