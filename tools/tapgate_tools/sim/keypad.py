"""What a Wiegand keypad sends. A 0 is a pulse on D0, and a 1 a pulse on D1."""

KEYS = "0123456789*#"  # a key's code is its place here


def bits_of(key: str, eight_bit: bool = False) -> list[int]:
    """Highest first. In eight-bit mode the code's complement goes before it."""
    code = KEYS.index(key)
    return [int(bit) for bit in f"{code ^ 0x0F:04b}" * eight_bit + f"{code:04b}"]
