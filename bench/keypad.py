"""A Wiegand keypad on the emulated Pico's GP6 and GP7, with pulses of their true length."""

from bench.pico import Pico
from tapgate_tools.sim.keypad import bits_of

_LINES = (6, 7)
_PULSE_S, _BIT_S, _KEY_GAP_S = 50e-6, 1e-3, 0.04


def send_bits(pico: Pico, bits: list[int], bit_s: float = _BIT_S) -> None:
    """Starts the pulses, which go on while the board runs."""
    for place, bit in enumerate(bits, 1):
        for delay_s, is_low in (place * bit_s, True), (place * bit_s + _PULSE_S, False):
            pico.after(delay_s, lambda bit=bit, is_low=is_low: pico.drive(_LINES[bit], not is_low))  # type: ignore[misc]


def rest(pico: Pico) -> None:
    """Both lines idle high."""
    for line in _LINES:
        pico.drive(line, True)


def type_keys(pico: Pico, keys: str, eight_bit: bool) -> None:
    for key in keys:
        pico.run(_KEY_GAP_S)
        send_bits(pico, bits := bits_of(key, eight_bit))
        pico.run(_BIT_S * (len(bits) + 1))
