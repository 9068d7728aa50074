"""AES-128 in CBC and ECB mode, and CMAC, over cryptolib on a board and `cryptography` on a PC."""

import sys
from builtins import bytes, int, len  # a board finds a global much sooner than a builtin

ZERO = bytes(16)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

if TYPE_CHECKING or sys.implementation.name != "micropython":
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    def encrypt(key: bytes, iv: bytes, data: bytes) -> bytes:
        cipher = Cipher(algorithms.AES(key), modes.CBC(iv)).encryptor()
        return cipher.update(data) + cipher.finalize()

    def decrypt(key: bytes, iv: bytes, data: bytes) -> bytes:
        cipher = Cipher(algorithms.AES(key), modes.CBC(iv)).decryptor()
        return cipher.update(data) + cipher.finalize()

    def encrypt_blocks(key: bytes, data: "bytes | bytearray") -> bytes:
        """Each block on its own, for building other modes."""
        return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(data)

else:
    from cryptolib import aes

    def encrypt(key: bytes, iv: bytes, data: bytes) -> bytes:
        return aes(key, 2, iv).encrypt(data)  # 2 is CBC

    def decrypt(key: bytes, iv: bytes, data: bytes) -> bytes:
        return aes(key, 2, iv).decrypt(data)

    def encrypt_blocks(key: bytes, data: "bytes | bytearray") -> bytes:
        return aes(key, 1).encrypt(data)  # 1 is ECB


def xor(left: bytes, right: bytes) -> bytes:
    return (int.from_bytes(left, "big") ^ int.from_bytes(right, "big")).to_bytes(len(left), "big")


def double(block: bytes) -> bytes:
    value = int.from_bytes(block, "big") << 1
    if block[0] & 0x80:
        value ^= 1 << 128 | 0x87
    return value.to_bytes(16, "big")


class Cmac:
    """RFC 4493."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        whole = double(encrypt(key, ZERO, ZERO))
        self._whole = int.from_bytes(whole, "big")  # the subkeys, ready to be XORed
        self._padded = int.from_bytes(double(whole), "big")

    def digest(self, message: bytes, iv: bytes = ZERO) -> bytes:
        """DESFire chains its MACs through `iv`."""
        return self._digest(message, iv, -len(message) % 16 if message else 16)

    def ending_with(self, tail: bytes, head_size: int) -> "Callable[[bytes], bytes]":
        """`digest` of a head that is yet to come and `tail`, with what can be done now done now."""
        padding = 16 - head_size - len(tail)
        if padding < 1:
            return lambda head: self.digest(head + tail)
        key, subkey, rest = self._key, self._padded.to_bytes(16, "big"), tail + b"\x80" + bytes(padding - 1)
        return lambda head: encrypt(key, subkey, head + rest)  # as an IV, the subkey is XORed in by CBC

    def diversify(self, data: bytes) -> bytes:
        """A key for one card (NXP AN10922). Unlike a plain CMAC, this always pads to two blocks."""
        if not 1 <= len(data) <= 31:
            raise ValueError("diversification takes 1 to 31 bytes")
        return self._digest(b"\x01" + data, ZERO, 31 - len(data))

    def _digest(self, message: bytes, iv: bytes, padding: int) -> bytes:
        subkey = self._whole
        if padding:
            message += b"\x80" + bytes(padding - 1)
            subkey = self._padded
        last = (int.from_bytes(message[-16:], "big") ^ subkey).to_bytes(16, "big")
        if len(message) == 16:
            return encrypt(self._key, iv, last)
        return encrypt(self._key, iv, message[:-16] + last)[-16:]
