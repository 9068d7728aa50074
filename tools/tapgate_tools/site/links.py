"""The key that one board shares with the site. It is derived from a desk secret, and never stored."""

import struct
from dataclasses import dataclass, field
from hashlib import sha256

from m102.aes import Cmac
from tapgate.messages import ADDRESS_SIZE, LINK_SIZE
from tapgate_tools.site import Site, times
from tapgate_tools.site.names import fold

_HEADER = f"<{ADDRESS_SIZE}sBI"  # the address, the desk secret's generation and the board's serial


@dataclass(frozen=True)
class Link:
    header: bytes
    key: bytes = field(repr=False)

    @property
    def address(self) -> bytes:
        return self.header[:ADDRESS_SIZE]

    @property
    def generation(self) -> int:
        return self.header[ADDRESS_SIZE]

    def encode(self) -> bytes:
        """The board's file."""
        return self.header + self.key


def address(site: Site, door: str) -> bytes:
    """What carriers know a door by. It does not give the name away."""
    return sha256(f"{site.id} {fold(door)}".encode()).digest()[:ADDRESS_SIZE]


def door_at(site: Site, wanted: bytes) -> str | None:
    return next((door for door in site.config.doors if address(site, door) == wanted), None)


def current(site: Site, door: str) -> Link | None:
    """That of the board which was flashed last. None if there is none, or it was cut off."""
    generation, serial = _stored(site, door)
    return _derive(site, door, generation, serial)


def claimed(site: Site, door: str, message: bytes) -> Link | None:
    """The link that a door's message names, unless a later flash or a cut has ended it.

    A board may have a newer one than a restored site knows. Only the message's seal proves that it does.
    """
    if len(message) < LINK_SIZE:
        return None
    found, generation, serial = struct.unpack_from(_HEADER, message)
    if found != address(site, door) or serial < _stored(site, door)[1]:
        return None
    return _derive(site, door, generation, serial)


def fresh(site: Site, door: str) -> Link:
    """For a board that is being flashed. The serial is the time, so that a restored site repeats none."""
    link = _derive(site, door, site.generations[0].number, max(_stored(site, door)[1] + 1, times.now()))
    assert link
    return link


def record(site: Site, door: str, link: Link) -> None:
    """From now on, earlier boards of this door are strangers."""
    _, generation, serial = struct.unpack(_HEADER, link.header)
    if (generation, serial) != _stored(site, door):
        _store(site, door, generation, serial)


def cut(site: Site, door: str) -> None:
    """Send nothing more to this door's board, as after it was stolen."""
    _store(site, door, None, max(_stored(site, door)[1], times.now()) + 1)


def is_cut(site: Site, door: str) -> bool:
    """True from `cut` until a new board is flashed."""
    generation, serial = _stored(site, door)
    return generation is None and serial > 0


def _stored(site: Site, door: str) -> tuple[int | None, int]:
    query = "SELECT link_generation, link_serial FROM doors WHERE folded = ?"
    return site.db.execute(query, (fold(door),)).fetchone() or (None, 0)


def _store(site: Site, door: str, generation: int | None, serial: int) -> None:
    site.db.execute(
        "UPDATE doors SET link_generation = ?, link_serial = ? WHERE number = ?",
        (generation, serial, site.doors.number(door)),
    )


def _derive(site: Site, door: str, generation: int | None, serial: int) -> Link | None:
    secret = next((each.desk_secret for each in site.generations if each.number == generation), None)
    if secret is None:
        return None
    header = struct.pack(_HEADER, address(site, door), generation, serial)
    derive = Cmac(Cmac(secret).digest(b"door link")).digest
    return Link(header, b"".join(derive(half + header + fold(door).encode()) for half in (b"\1", b"\2")))
