"""Which of the board's pins a door uses, and what each goes to."""

from typing import NamedTuple

from tapgate_tools.board_models import model
from tapgate_tools.site.door_config import TURNSTILE, Door

# Strong enough against an RP2040's own pull-down at reset, and against an RP2350's input leakage.
LOCK_PULL = "4.7k"
ANTENNA = "Each module's RE (12), TGND (13), TX1 (14) and TX2 (15) go to the same names on its antenna."
_PICO_HEADER = {
    **dict(enumerate((1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29))),
    **{26: 31, 27: 32, 28: 34},
}


class Connection(NamedTuple):
    pin: str  # as it is printed on the board
    header: int | None  # its place on a Pico; ESP32 boards differ by maker
    signal: str
    to: str


def for_door(door: Door) -> dict[str, Connection]:
    """By the names in the board's file, and then "supply", "3v3" and "ground"."""
    is_pico = model(door.board).chip.startswith("RP")
    found = {}
    for name, (signal, to) in _purposes(door).items():
        if (gpio := door.wiring.get(name)) is not None:
            pin, header = (f"GP{gpio}", _PICO_HEADER[gpio]) if is_pico else (f"GPIO{gpio}", None)
            found[name] = Connection(pin, header, signal, to)
    for name, pin, header, signal, to in (
        ("supply", "VSYS" if is_pico else "5V", 39, "power in", "5 V converter, through a Schottky diode"),
        ("3v3", "3V3", 36, "3.3 V out", "transceiver VCC, pull-ups"),
        ("ground", "GND", 38, "ground", "every ground, the reader's too"),
    ):
        found[name] = Connection(pin, header if is_pico else None, signal, to)
    return found


def is_normally_closed(door: Door, switch: str) -> bool:
    return bool(door.wiring.get(f"{switch}_level"))


def tx_needs_pull_up(door: Door) -> bool:
    """The ESP32-C3 sends on a strapping pin, which floats at reset and which Espressif wants high."""
    return model(door.board).chip == "ESP32C3"


def notes(door: Door) -> list[str]:
    """What a line of the table cannot say."""
    found = [
        ANTENNA,
        "The board takes 3.3 V signals only. A 5 V module needs a MAX485 and 5 V at its own end.",
        "Keep the board and the relay on the safe side of the door.",
        "An escape route must open without this board: by a handle, or a switch in the lock's supply.",
    ]
    if "desfire" in door.settings["cards"]:
        found.append("DESFire cards need a high-power module.")
    if "classic" in door.settings["cards"]:
        found.append("Use a module with key4, such as an M102GPCN, or the Classic key is sent at every tap.")
    if door.settings["signals"] != "board":
        found.append("On the module, LED1 (19) is green and LED2 (5) red, lit when low; BUZZER is pin 8.")
    if not door.wiring["release_level"]:
        found.append("The relay is active-low: pull it up to 3V3, never to 5 V.")
    return found + option_notes(door)


def option_notes(door: Door) -> list[str]:
    """Those that hold on the bench too."""
    found = []
    if "d0" in door.wiring:
        found.append(
            "The keypad's lines carry 5 V: never leave out the level shift. Set it to 4 or 8 bits a key."
        )
    if "mode" in door.settings:
        found.append("This door toggles, so it stays released for hours: its strike must be rated for that.")
    return found


def _purposes(door: Door) -> dict[str, tuple[str, str]]:
    is_turnstile = door.kind == TURNSTILE
    level, rail = ("high", "GND") if door.wiring["release_level"] else ("low", "3V3")
    relay = f"relay driver, {level} releases; {LOCK_PULL} to {rail}"

    def switch(name: str) -> str:
        return f"normally {'closed' if is_normally_closed(door, name) else 'open'} switch to GND"

    lights = {
        "green": ("green LED", "330R, then the LED at the reader to GND"),
        "red": ("red LED", "330R, then the LED at the reader to GND"),
        "buzzer": ("buzzer", "transistor for an active buzzer at the reader"),
    }
    return {
        "rx": ("UART RX", "transceiver RO; 10k to 3V3"),
        "tx": ("UART TX", "transceiver DI" + ("; 10k to 3V3" if tx_needs_pull_up(door) else "")),
        "direction": ("RS485 direction", "transceiver DE and /RE; 4.7k to GND"),
        "lock": ("entry release" if is_turnstile else "lock", relay),
        "exit_lock": ("exit release", relay),
        "button": ("exit sensor" if "exit_sensor" in door.wiring else "exit button", switch("button")),
        "contact": ("passage contact" if is_turnstile else "door contact", switch("contact")),
        "fire": ("fire input", switch("fire")),
        **({} if door.settings["signals"] == "module" else lights),
        **{
            line: (
                f"keypad {line.upper()}",
                f"level shift: 4.7k to 3V3, BAT85 with its band to the keypad's {line.upper()}",
            )
            for line in ("d0", "d1")
        },
        "alarm": ("alarm", "transistor for a siren, if wanted"),
        "sda": ("I2C SDA", "DS3231 SDA; 4.7k to 3V3"),
        "scl": ("I2C SCL", "DS3231 SCL; 4.7k to 3V3"),
    }
