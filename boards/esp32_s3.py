"""ESP32-S3, with or without octal PSRAM. No strapping, flash, USB or console pin is used."""

CHIP = "ESP32S3"
ARCHITECTURE = "xtensawin"
RADIO = True
PINS = {
    "uart": 1,
    "tx": 17,
    "rx": 16,
    "direction": 15,
    "lock": 21,  # 21 and 38 stay quiet at power-up, so they suit either relay polarity
    "exit_lock": 38,
    "alarm": 7,
    "green": 10,
    "red": 11,
    "buzzer": 12,
    "button": 4,
    "contact": 5,
    "fire": 6,
    "sda": 8,
    "scl": 9,
}
KEYPAD = (13, 14)  # D0 and D1
