"""The credential on an NTAG21x: behind the tag's own password, with its read counter against copies."""

from m102.compat import const
from m102.errors import BadFrame, Refused
from tapgate import credential as credentials
from tapgate.layout import NTAG, NTAG_CREDENTIAL_PAGE, NTAG_MARKER, NTAG_MARKER_PAGE
from tapgate.memory import Memory
from tapgate.station import Station
from tapgate.tap import Tap

_READ = const(0x4B)
_COUNTER = const(0x89)
_PASSWORD = const(0x8A)
_MAX_COUNTERS = const(500)


class NtagReader:
    def __init__(self, counters: Memory) -> None:
        self._counters = counters  # the highest seen, by holder and issue
        self._key = self._count = 0

    def read(self, tap: Tap, station: Station) -> bool:
        """False if the tag is not the site's."""
        try:
            station.start(_READ, bytes((NTAG_MARKER_PAGE,)))
            newest = tap.keyring[0].ntag_password(station.uid)  # while the reply is on the wire
            marker = station.finish(_READ)
            for keys in tap.keyring:
                if marker.startswith(NTAG_MARKER + bytes((keys.generation & 0xFF,))):
                    break
            else:
                return False
            password, answer = newest if keys is tap.keyring[0] else keys.ntag_password(station.uid)
            if station.call(_PASSWORD, password) != answer:
                return False
        except Refused:
            return False

        data = station.call(_READ, bytes((NTAG_CREDENTIAL_PAGE,)))
        if data and credentials.is_extended(data):
            data += station.call(_READ, bytes((NTAG_CREDENTIAL_PAGE + 4,)))
        station.start(_COUNTER)
        credential = credentials.decode(data, station.uid, keys.signer(NTAG))
        counter = station.finish(_COUNTER)
        if len(counter) != 3:
            raise BadFrame("a counter of the wrong size")
        tap.judge(station, NTAG, keys, credential)
        if credential:
            self._key = credential.holder << 8 | credential.issue
            self._count = int.from_bytes(counter, "little")
            if self._count <= self._counters.values.get(self._key, -1):  # a real tag counts each visit
                tap.reason = "replayed"
        return True

    def remember_counter(self, tap: Tap) -> None:
        counters = self._counters.values
        if tap.reason != "replayed":
            if len(counters) >= _MAX_COUNTERS and self._key not in counters:
                del counters[list(counters)[self._count % _MAX_COUNTERS]]
            self._counters.put(self._key, self._count)
