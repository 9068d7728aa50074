"""ESP32-C3. It has eleven pins to spare, so the reader module's LEDs and buzzer stand in for its own."""

CHIP = "ESP32C3"
ARCHITECTURE = "rv32imc"
RADIO = True
PINS = {
    "uart": 1,
    "tx": 2,  # strapping pin that floats at reset and should be high, so the wiring pulls it up
    "rx": 6,  # pulled up at reset, which suits an input
    "direction": 7,
    "lock": 3,
    "exit_lock": 4,
    "alarm": 5,
    "green": None,
    "red": None,
    "buzzer": None,
    "button": 0,
    "contact": 1,
    "fire": 10,
    "sda": 8,  # 8 and 9 are strapping pins; the I2C pull-ups hold them at the level that boots
    "scl": 9,
}
