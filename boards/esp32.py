"""ESP32 with a WROOM or WROVER module. No strapping, flash, PSRAM or console pin is used."""

CHIP = "ESP32"
ARCHITECTURE = "xtensawin"
RADIO = True
PINS = {
    "uart": 2,
    "tx": 23,
    "rx": 35,  # input only and without a pull-up of its own, so the wiring's is needed
    "direction": 4,
    "lock": 25,
    "exit_lock": 26,
    "alarm": 27,
    "green": 13,  # 13 and 14 are JTAG pins and may flicker at boot, so they carry only LEDs
    "red": 14,
    "buzzer": 32,
    "button": 18,
    "contact": 19,
    "fire": 33,
    "sda": 21,
    "scl": 22,
}
KEYPAD = (34, 39)  # D0 and D1. Inputs without pull-ups, so the level shifter's are needed
