"""The broker as a carrier: moves sealed messages between the uplink and the inbox."""

from tapgate.mqtt import LinkError
from tapgate.uplink import Uplink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Online:
    """An empty message from the hub means "are you there?", and one to the hub means "ask me"."""

    def __init__(self, uplink: Uplink, inbox: "Any") -> None:
        self._uplink = uplink
        self._inbox = inbox
        self._message: bytes | None = None  # the newest that came while the inbox was busy
        self._report: bytes | None = None
        self._told = None  # the inbox's news when the hub last had a hint

    def step(self, elapsed_ms: int) -> bool:
        uplink = self._uplink
        try:
            return self._carry(elapsed_ms) if uplink.client.socket else uplink.connect(elapsed_ms)
        except (LinkError, OSError, RuntimeError, MemoryError) as error:  # an ESP32's radio raises them all
            uplink.fail(error)
            self._message = self._report = self._told = None
            return True

    def _carry(self, elapsed_ms: int) -> bool:
        client, inbox = self._uplink.client, self._inbox
        message = self._uplink.step(elapsed_ms)
        if message:
            self._message = message
        elif message is not None:
            self._told = None
        if self._message and inbox.offer(self._message, self._reply):
            self._message = None
        if client.can_publish():
            if self._report:
                client.publish(self._report)
                self._report = None
            elif self._told != inbox.news:
                self._told = inbox.news
                client.publish(b"")
        littered, client.littered = client.littered, False
        return littered

    def _reply(self, report: bytes) -> None:
        self._report = report
