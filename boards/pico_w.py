"""Raspberry Pi Pico W. Wired like the Pico; GP23, 24, 25 and 29 belong to the radio."""

CHIP = "RP2040"
ARCHITECTURE = "armv6m"
RADIO = True
PINS = {
    "uart": 0,
    "tx": 0,
    "rx": 1,
    "direction": 2,
    "lock": 15,
    "exit_lock": 16,
    "alarm": 17,
    "green": 10,
    "red": 11,
    "buzzer": 12,
    "button": 14,
    "contact": 13,
    "fire": 18,
    "sda": 4,
    "scl": 5,
}
KEYPAD = (6, 7)  # D0 and D1
