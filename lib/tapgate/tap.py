"""From a selected card to a verdict: read its credential, then ask the list and the rules.

The Classic path is the timed one. Its work is done between a `send` and its `receive`, while bytes
are on the wire, so that only one comparison is left when the last of them has arrived.
"""

from builtins import bytes  # a board finds a global much sooner than a builtin

from m102.compat import const
from m102.errors import BadFrame
from m102.link import UNFINISHED
from tapgate import credential as credentials
from tapgate.cardlist import CardList, Entry
from tapgate.clock import Clock
from tapgate.credential import Credential
from tapgate.events import ENTRY
from tapgate.keys import DoorKeys
from tapgate.layout import CLASSIC, CREDENTIAL_BLOCK, CREDENTIAL_SECTOR, DESFIRE, NTAG
from tapgate.memory import Memory
from tapgate.rules import Rules
from tapgate.station import DESFIRE_ATQA, Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READ = const(0x4B)
_MAX_REPLACEMENTS = const(256)


class Unloaded:
    """Stands in for an NTAG or DESFire reader, whose code takes heap that most sites can save."""

    def __init__(self, kind: str, argument: "Any") -> None:
        self._kind = kind
        self._argument = argument

    def load(self, tap: "Tap") -> None:
        if self._kind == NTAG:
            from tapgate.tap_ntag import NtagReader

            tap.readers[NTAG] = NtagReader(self._argument)
        else:
            from tapgate.tap_desfire import DesfireReader

            tap.readers[DESFIRE] = DesfireReader(self._argument)

    def read(self, tap: "Tap", station: Station) -> bool:
        try:
            self.load(tap)
        except MemoryError:  # a stranger's card must not stop the door
            return False
        return bool(tap.readers[self._kind].read(tap, station))


class Tap:
    """`readers` has, for each kind but Classic that the door accepts, an object with `read(tap, station)`."""

    def __init__(
        self,
        keyring: "list[DoorKeys]",
        accepts_classic: bool,
        readers: "dict[str, Any]",
        cards: CardList,
        rules: Rules,
        clock: Clock,
        issues: Memory,
    ) -> None:
        self.keyring = keyring
        self.readers = readers
        self.accepts_classic = accepts_classic
        self.cards = cards
        self._rules = rules
        self._clock = clock
        self.issues = issues  # by holder: the newest replacement seen since the last sync
        self._entries: list[Entry] | None = None
        self.carried_holders: Any = ()  # a Carrier names those of whose cards it has blocked one,
        self.is_carried_block: Any = None  # and gives the function that says which
        self._blank = Credential(0, 0)  # made between taps, when there is time
        # The verdict.
        self.reason: str | None = None
        self.rights: Credential | None = None  # None for a stranger
        self.credential: Credential | None = None  # None unless the card proved one
        self.kind = CLASSIC
        self.keys = keyring[0]

    def read(self, station: Station) -> None:
        """Reach a verdict. Raises M102Error if the exchange broke off, OSError if the list is unreadable."""
        self._entries = None
        # Twice, since the field may have been weak, or the module may have restarted and lost its keys.
        for again in (False, True):
            if station.atqa & DESFIRE_ATQA == DESFIRE_ATQA and self._try_reader(station, DESFIRE):
                return
            if self.accepts_classic:
                if again and station.has_key4:
                    station.check_keys()
                for keys in self.keyring:
                    if self._read_classic(station, keys) or self._is_listed(station):
                        return
            if station.atqa & 0x40 and self._try_reader(station, NTAG):  # the bit says: a 7-byte UID
                return
        self._is_listed(station)

    def judge(self, station: Station, kind: str, keys: DoorKeys, credential: "Credential | None") -> None:
        """Set the verdict for a card that answered to `keys`; `credential` is None if it was not signed."""
        self.kind = kind
        self.keys = keys
        self.credential = credential
        reason, rights = self._rules.judge(credential, self.look_up(station))
        if rights is None:
            reason = "bad_signature"
        elif 0 < rights.issue < self.issues.values.get(rights.holder, 0):
            reason = "replaced"
        elif rights.holder in self.carried_holders and self.is_carried_block(rights, station.uid):
            reason = "revoked"
        elif credential and self._clock.day > keys.last_day:
            reason = "old_keys"
        self.reason = reason
        self.rights = rights

    def learn(self) -> bool:
        """Once the lock has moved, remember what the card has shown. False if there was no room."""
        self._blank = Credential(0, 0)
        credential = self.credential
        if credential is None:
            return True
        if self.kind == NTAG:
            self.readers[NTAG].remember_counter(self)
        issues = self.issues.values
        # A stolen board's keys must not be able to shut anyone out, and the list may know already.
        if credential.issue <= issues.get(credential.holder, 1) or self.keys is not self.keyring[0]:
            return True
        for entry in self._entries or ():
            if entry.credential.holder == credential.holder and entry.credential.issue >= credential.issue:
                return True
        if len(issues) >= _MAX_REPLACEMENTS and credential.holder not in issues:
            return False
        self.issues.put(credential.holder, credential.issue)
        return True

    def _read_classic(self, station: Station, keys: DoorKeys) -> bool:
        link = station.link
        command = station.start_authentication(CREDENTIAL_SECTOR, keys.classic_key_a)
        status = link.receive(command, station.timeout_ms, then=station.read_credential)
        if status > 0:
            return False
        if status:
            raise BadFrame("no answer to the authentication")

        self.look_up(station)
        signer = keys.signer(CLASSIC)
        sign = signer.ending_with(station.uid, 8)
        frame, at = link.frame, link.data_at
        expected = b""
        status = link.receive(_READ, station.timeout_ms, 8)
        if status == UNFINISHED:  # the fields are here, and their MAC is still on its way
            fields = bytes(frame[at : at + 8])
            if not credentials.is_extended(fields):
                expected = fields + sign(fields)[:8]
                self.judge(station, CLASSIC, keys, credentials.parse(fields, self._blank))
            status = link.receive(_READ, station.timeout_ms)
        if status or link.data_size() != 16:
            raise BadFrame("no answer to the read")
        if expected and frame.startswith(expected, at):
            return True

        data = link.data()
        if credentials.is_extended(data):
            data += station.call(_READ, bytes((CREDENTIAL_BLOCK + 1,)))
        self.judge(station, CLASSIC, keys, credentials.decode(data, station.uid, signer))
        return True

    def _try_reader(self, station: Station, kind: str) -> bool:
        reader = self.readers.get(kind)
        return reader is not None and (reader.read(self, station) or self._is_listed(station))

    def _is_listed(self, station: Station) -> bool:
        """For a card that has proved nothing: True if it is listed, else ready for another try."""
        self.credential = None
        self.reason, self.rights = self._rules.judge(None, self.look_up(station))
        rights = self.rights
        if rights and rights.holder in self.carried_holders and self.is_carried_block(rights, station.uid):
            self.reason = "revoked"
        if self.reason not in ("unknown_card", "revoked", "replaced"):
            return True
        station.reselect()  # also makes sure that a card pulled away is not called a stranger
        return False

    def look_up(self, station: Station) -> "list[Entry]":
        if self._entries is None:
            try:
                self._entries = self.cards.find(station.uid)
            except OSError:
                if station.direction == ENTRY:
                    raise
                self._entries = []  # on the way out, a signed card is enough
        return self._entries
