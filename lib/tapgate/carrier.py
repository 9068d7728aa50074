"""A door's share in `carry_blocks`: trading lists with cards, and refusing whom they name.

The site's own list comes with the settings, and the card list that comes with those covers it. What
cards bring after that is kept, also once it has dropped off the newest list, until a sync covers it too.
"""

from binascii import crc32

from m102.compat import const
from m102.errors import M102Error
from tapgate import carried
from tapgate.layout import CLASSIC, DESFIRE
from tapgate.space import AtStation, ClassicSpace, FileSpace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tapgate.credential import Credential
    from tapgate.recorder import Recorder
    from tapgate.space import Space
    from tapgate.station import Station
    from tapgate.storage import Storage
    from tapgate.tap import Tap

_FOLDER = "state"
_COPIES = ("carried", "carried2")  # damage to one file must let no blocked card in
_MAX_KEPT = const(200)
_MACED = const(1)


class Carrier:
    def __init__(self, storage: "Storage", recorder: "Recorder", tap: "Tap") -> None:
        """Call `configure` next."""
        self._tap = tap
        tap.is_carried_block = self.refuses
        self._storage = storage
        self._recorder = recorder
        self.changed = False
        self._keep(b"", b"")
        self._load()
        recorder.urgent.append(self)

    def configure(self, settings: "dict[str, Any]") -> None:
        self._key = carried.signer(bytes.fromhex(settings["secrets"][0][1]))
        self.cover(settings["blocks"])

    def cover(self, blocks: str) -> None:
        """Take the list that has come with an update, in hex."""
        synced = bytes.fromhex(blocks)
        # New keys end whatever a stolen board has made up, once the site's list has come under them too.
        if carried.number(synced) >= carried.number(self._list) or (
            not carried.is_signed(self._key, self._list) and carried.is_signed(self._key, synced)
        ):
            self._keep(synced, b"")

    def refuses(self, rights: "Credential", uid: bytes) -> bool:
        name = carried.name(rights.holder, uid)
        return any(entry[:4] == name and rights.issue <= entry[4] for entry in carried.entries(self._kept))

    def trade(self, station: "Station") -> None:
        """With the card that has just proved itself. One that has no room, or leaves, loses nothing."""
        tap = self._tap
        card: Space
        if tap.kind == CLASSIC:
            card = ClassicSpace(AtStation(station, tap.keys.classic_key_a), carried.SECTORS[0])
        elif tap.kind == DESFIRE:
            card = FileSpace(tap.readers[DESFIRE].card, carried.DESFIRE_FILE, _MACED)
        else:
            return
        try:
            newer = carried.trade(card, self._key, self._list)
        except M102Error:
            return
        if newer:
            self.learn(newer, station)

    def learn(self, data: bytes, station: "Station") -> bool:
        """Take a list if it is newer. False if it is not the site's."""
        if not carried.is_signed(self._key, data):
            return False
        if carried.number(data) > carried.number(self._list):
            blocks, lifts = carried.parts(data)
            named = [entry[:4] for entry in carried.entries(blocks + lifts)]
            kept = blocks + b"".join(
                [entry for entry in carried.entries(self._kept) if entry[:4] not in named]
            )
            if len(kept) > _MAX_KEPT * carried.ENTRY_SIZE:
                self._recorder.fault("memory_full")
            self._keep(data, kept[: _MAX_KEPT * carried.ENTRY_SIZE])
            self.changed = True
            self._recorder.report("blocks_learned", None, station.direction).uid = station.uid
        return True

    def save(self) -> None:
        data = self._list + self._kept
        for name in _COPIES:
            self._storage.write(f"{_FOLDER}/{name}", crc32(data).to_bytes(4, "big") + data)
        self.changed = False

    def _keep(self, newest: bytes, kept: bytes) -> None:
        self._list = newest
        self._kept = kept  # the newest first
        self._tap.carried_holders = {carried.number(entry) >> 12 for entry in carried.entries(kept)}

    def _load(self) -> None:
        for name in _COPIES:
            try:
                if name not in self._storage.names(_FOLDER):
                    continue
                data = self._storage.read(f"{_FOLDER}/{name}")
            except OSError:
                data = b"?"
            checksum, data = data[:4], data[4:]
            if data and checksum == crc32(data).to_bytes(4, "big"):
                self._keep(data[: carried.size(data)], data[carried.size(data) :])
                return
            if checksum:  # empty: the power failed in the first save
                self._recorder.fault("storage")
