"""The right to enter, as it is written on a card. docs/formats.md has the layout.

Each 16-byte block is 8 bytes of fields, then 8 bytes of AES-CMAC over all fields so far and the UID.
A second block is there only for a start date, a time of day or a group above the sixteenth.
"""

import struct

from m102.aes import Cmac
from m102.compat import const

NEVER = const(0xFFFF)  # as a last day
GROUP_COUNT = const(29)
EVERYONE = const(1 << 29)  # a group that all cards are in; the highest bit that a board's small ints have
MAX_HOLDER = const(0xFFFFF)
MAX_ISSUE = const(0xFF)
WHOLE_DAYS = (0, 1440)

_FORMAT = const(1)
_TIMED_FORMAT = const(2)  # with minutes. Firmware that would ignore them does not know it, and refuses.
_EXTENDED = const(0x10)


class Credential:
    """Days count from 2000-01-01 in the site's time zone, and both ends are included.

    `minutes` has the minute of the first day at which access starts, and that of the last at which it ends.
    """

    def __init__(
        self,
        holder: int,
        issue: int,
        groups: int = 0,
        first_day: int = 0,
        last_day: int = NEVER,
        minutes: "tuple[int, ...]" = WHOLE_DAYS,
    ) -> None:
        self.holder = holder
        self.issue = issue
        self.groups = groups
        self.first_day = first_day
        self.last_day = last_day
        self.minutes = minutes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Credential) and self.__dict__ == other.__dict__

    def __repr__(self) -> str:
        fields = (self.holder, self.issue, self.groups, self.first_day, self.last_day)
        return "Credential" + repr(fields if self.minutes == WHOLE_DAYS else fields + (self.minutes,))


def encode(credential: Credential, uid: bytes, signer: Cmac) -> bytes:
    """One block, or two."""
    holder, groups, minutes = credential.holder, credential.groups, credential.minutes
    if not (
        0 <= holder <= MAX_HOLDER
        and 0 <= credential.issue <= MAX_ISSUE
        and 0 <= groups < EVERYONE
        and 0 <= credential.first_day <= NEVER
        and 0 <= credential.last_day <= NEVER
        and 0 <= min(minutes) <= max(minutes) <= WHOLE_DAYS[1]
    ):
        raise ValueError("a field of the credential is out of range")
    is_timed = minutes != WHOLE_DAYS
    extended = _EXTENDED if is_timed or credential.first_day or groups >> 16 else 0
    head = (_TIMED_FORMAT if is_timed else _FORMAT) << 5 | extended | holder >> 16
    fields = struct.pack(
        ">BHBHH", head, holder & 0xFFFF, credential.issue, groups & 0xFFFF, credential.last_day
    )
    data = sign(fields, uid, signer)
    if extended:
        fields += struct.pack(">4H", credential.first_day, groups >> 16, *(minutes if is_timed else (0, 0)))
        data += sign(fields, uid, signer)
    return data


def decode(data: bytes, uid: bytes, signer: Cmac) -> "Credential | None":
    """The credential in one or two blocks, or None unless it was signed for this UID."""
    if len(data) < 16 or data[:16] != sign(data[:8], uid, signer):
        return None
    credential = parse(data)
    if credential and is_extended(data):
        if data[16:32] != sign(data[:8] + data[16:24], uid, signer):
            return None
        credential.first_day, more_groups = struct.unpack_from(">HH", data, 16)
        credential.groups |= more_groups << 16
        if data[0] >> 5 == _TIMED_FORMAT:
            credential.minutes = struct.unpack_from(">HH", data, 20)
    return credential


def sign(fields: bytes, uid: bytes, signer: Cmac) -> bytes:
    """The block that holds the last eight of `fields`."""
    return fields[-8:] + signer.digest(fields + uid)[:8]


def parse(fields: bytes, blank: "Credential | None" = None) -> "Credential | None":
    """What the first block claims, unchecked; None if it is not of this format. Fills `blank`, if given."""
    head, holder, issue, groups, last_day = struct.unpack_from(">BHBHH", fields)
    if head >> 5 != _FORMAT and head & 0xF0 != _TIMED_FORMAT << 5 | _EXTENDED:
        return None
    claim = blank or Credential(0, 0)
    claim.holder = (head & 0x0F) << 16 | holder
    claim.issue, claim.groups, claim.last_day = issue, groups, last_day
    return claim


def is_extended(fields: bytes) -> bool:
    return bool(fields[0] & _EXTENDED)
