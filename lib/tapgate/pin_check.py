"""The 16 bytes on a card by which a door checks its PIN. docs/formats.md has the layout.

The PIN's MAC lies under a mask that depends on the card's issue number. So a check from an earlier issue
is worthless, and yet the desk can move one to the next issue without knowing the PIN.
"""

import struct

from m102.aes import Cmac
from m102.compat import const

SIZE = const(16)
SHORTEST = const(4)
LONGEST = const(8)


class PinCheck:
    """For one card and holder. `signer` is the one for the card's credential."""

    def __init__(self, signer: Cmac, uid: bytes, holder: int) -> None:
        self._signer = signer
        self._card = struct.pack(">IB", holder, len(uid)) + uid

    def mac_of(self, pin: bytes) -> bytes:
        """`pin` is digits in ASCII."""
        return self._mac(b"P", pin)

    def seal(self, mac: bytes, issue: int) -> bytes:
        """What goes on the card."""
        head = bytes((issue,))
        masked = self._masked(mac, head)
        return head + self._mac(b"T", head + masked)[:7] + masked

    def unseal(self, stored: bytes) -> "tuple[bytes, int] | None":
        """The PIN's MAC and the issue number. None unless `seal` made this."""
        if len(stored) != SIZE:
            return None
        mac = self._masked(stored[8:], stored[:1])
        return (mac, stored[0]) if self.seal(mac, stored[0]) == stored else None

    def _masked(self, data: bytes, issue: bytes) -> bytes:
        mask = self._mac(b"M", issue)
        return bytes([data[at] ^ mask[at] for at in range(8)])

    def _mac(self, purpose: bytes, data: bytes) -> bytes:
        return self._signer.digest(b"\xff" + purpose + self._card + data)[:8]  # no credential starts with FF
