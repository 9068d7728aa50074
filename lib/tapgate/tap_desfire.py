"""The credential on a DESFire: read with a MAC, after door and card have each proved the card's key."""

import os

from m102.compat import const
from m102.desfire_core import MACED, DesfireCore, DesfireError
from m102.errors import Refused
from tapgate import credential as credentials
from tapgate.challenges import Challenges
from tapgate.events import ENTRY
from tapgate.layout import DESFIRE, DESFIRE_APPLICATION, DESFIRE_CREDENTIAL_FILE, DESFIRE_DOOR_KEY
from tapgate.station import Station
from tapgate.tap import Tap

_ACTIVATE = const(0x53)
_APDU = const(0x54)
_DESELECT = const(0x6B)
_SELECT_APPLICATION = const(0x5A)
_APDU_TIMEOUT_MS = const(400)


class DesfireReader:
    def __init__(self, challenges: Challenges) -> None:
        self._challenges = challenges
        self._unused_challenge = b""
        self.card = DesfireCore(self._transceive, self._challenge)  # stays authenticated for the purse

    def read(self, tap: Tap, station: Station) -> bool:
        """False if the card is not the site's."""
        self._station = station
        if not self._activate(tap, station):
            return False
        card = self.card
        for keys in tap.keyring:
            try:
                card.select_application(DESFIRE_APPLICATION)
                key = self._newest_key if keys is tap.keyring[0] else keys.desfire_key(station.uid)
                card.authenticate(DESFIRE_DOOR_KEY, key)
            except DesfireError:
                continue
            data = card.read_data(DESFIRE_CREDENTIAL_FILE, 0, 32, MACED)
            tap.judge(station, DESFIRE, keys, credentials.decode(data, station.uid, keys.signer(DESFIRE)))
            return True
        return False

    def _activate(self, tap: Tap, station: Station) -> bool:
        # The command makes a request of its own, which a selected card may sleep through.
        for attempt in range(3):
            if attempt == 2:  # so select the card beside ours that keeps winning
                station.select()
            station.release_card = self._deselect  # the card may be active even if no reply says so
            station.start(_ACTIVATE, station.wake_mode)
            if attempt == 0:  # while the reply is on the wire
                self._newest_key = tap.keyring[0].desfire_key(station.uid)
                tap.look_up(station)
            try:
                answer = station.finish(_ACTIVATE)
            except Refused:
                continue
            if answer.startswith(station.uid):
                return True
            self._deselect()  # another card in the same wallet
        return False

    def _challenge(self, size: int) -> bytes:
        challenge, self._unused_challenge = self._unused_challenge, b""
        if challenge:
            return challenge
        try:
            return self._challenges.next(size)
        except OSError:
            if self._station.direction == ENTRY:
                raise
            return os.urandom(size)  # weaker, but broken flash must keep nobody in

    def _transceive(self, apdu: bytes) -> bytes:
        self._station.start(_APDU, apdu)
        self.card.catch_up()
        if apdu[1] == _SELECT_APPLICATION:  # the authentication is next
            try:
                self._unused_challenge = self._challenges.next(16)
            except OSError:
                pass  # that will find it again
        return self._station.finish(_APDU, _APDU_TIMEOUT_MS)

    def _deselect(self) -> None:
        """An active card ignores polls, and would seem to have left."""
        station = self._station
        station.release_card = None
        if station.exchange(_DESELECT, station.prepare(_DESELECT), station.timeout_ms):
            station.cycle_field()  # older models can only cut its power
