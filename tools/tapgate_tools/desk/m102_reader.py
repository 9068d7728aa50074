"""The desk reader on an M102 or its auto-UID sibling."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from m102 import access, card, cards
from m102.errors import BadFrame, NoReply, Refused
from m102.reader import Reader
from tapgate_tools.errors import ToolError

from .reader import Card, CardGone, CardRefused, DeskReader

Result = TypeVar("Result")

_PATIENT_MS = 400
_SPARE_KEY_SLOT = 9


class M102DeskReader(DeskReader):
    """`name` is for messages; `release` frees whatever carries the link."""

    def __init__(self, module: Reader, name: str, release: Callable[[], object] = lambda: None) -> None:
        self.module = module
        self.name = name
        self._release = release
        self._card: card.Card | None = None

    def connect(self) -> None:
        with self.talking():
            try:
                self.module.connect()
            except NoReply:
                try:  # it may have been starting up, or lie behind a slow network
                    self.module.connect(timeout_ms=_PATIENT_MS)
                except NoReply:
                    raise ToolError(
                        f"No reader answers on {self.name}; run `tapgate reader scan` to see what to check."
                    ) from None
            # A DESFire that another program left active ignores requests until it loses its power.
            self.module.cycle_field()
            self.module.iso_active = False

    @contextmanager
    def talking(self) -> Iterator[None]:
        """Turns the failures of the module and its port into sentences."""
        try:
            yield
        except (NoReply, OSError):
            raise ToolError(
                f"The reader on {self.name} stopped answering; check its cable and run the command again."
            ) from None
        except BadFrame:
            raise ToolError(
                f"The reader on {self.name} sends damaged replies; check its cable, and that no other "
                "module answers with it."
            ) from None
        except Refused as refusal:
            raise ToolError(
                f"The reader on {self.name} refused command {refusal.command:02X} with status "
                f"{refusal.status:02X}; this model may not have it."
            ) from None

    def info(self) -> dict[str, object]:
        module = self.module
        with self.talking():
            module.set_antenna(True)  # any reply carries the address, and not every module has command 14
            address = module.link.reply_address()
            return {
                "model": _if_supported(lambda: module.model().hex().upper()),
                "serial": _if_supported(lambda: module.serial_number().hex().upper()),
                "address": f"{address:04X}",
                "baud": module.link.baud,
                "key4": bool(_if_supported(self._load_spare_key)),
            }

    def _load_spare_key(self) -> bool:
        self.module.load_key(_SPARE_KEY_SLOT, access.FACTORY_KEY)
        return True

    def poll(self) -> Card | None:
        with self.talking():
            try:
                return self._look()
            except (NoReply, BadFrame):  # the module may have restarted, and looking again changes nothing
                self.connect()
                return self._look()

    def _look(self) -> Card | None:
        self._card = None  # also if the search fails half-way
        self._card = cards.find(self.module)
        return Card(self._card.uid, self._card.kind) if self._card else None

    def reselect(self) -> None:
        with self.talking():
            if not (self._card and self._card.reselect()):
                self._card = None  # another card may be selected now, and nothing must reach it
                raise CardGone

    def _on_card(self, action: str, command: Callable[..., Result], *arguments: object) -> Result:
        if self._card is None:
            raise CardGone
        with self.talking(), suppress(Refused):
            return command(*arguments)
        self.reselect()  # the module's status does not tell a refusal from a card that has gone
        raise CardRefused(action)

    def authenticate(self, block: int, key: bytes, key_b: bool = False) -> bool:
        with suppress(CardRefused):
            self._on_card("take the key", self.module.authenticate, block, key, key_b)
            return True
        return False

    def read_block(self, block: int) -> bytes:
        return self._on_card(f"let block or page {block} be read", self.module.read_block, block)

    def write_block(self, block: int, data: bytes, permanent: bool = False) -> None:
        self._on_card(f"let block {block} be written", self.module.write_block, block, data, permanent)

    def write_page(self, page: int, data: bytes, permanent: bool = False) -> None:
        kind = self._card.kind if self._card else None
        self._on_card(f"let page {page} be written", self.module.write_page, page, data, permanent, kind)

    def ntag_authenticate(self, password: bytes) -> bytes | None:
        with suppress(CardRefused):
            return self._on_card("take the password", self.module.ntag_authenticate, password)
        return None

    def ntag_counter(self) -> int:
        return self._on_card("give its counter", self.module.ntag_counter)

    def ntag_signature(self) -> bytes:
        return self._on_card("give its signature", self.module.ntag_signature)

    def apdu(self, apdu: bytes) -> bytes:
        return self._on_card("take the APDU", self.module.apdu, apdu)

    def announce(self, text: str, ok: bool) -> None:
        with suppress(ToolError), self.talking():
            self.module.beep(80 if ok else 500)

    def close(self) -> None:
        try:
            if self.module.iso_active:
                with suppress(ToolError), self.talking():
                    card.end_iso_session(self.module)
        finally:
            self._release()


def _if_supported(command: Callable[[], Result]) -> Result | None:
    with suppress(Refused, NoReply):
        return command()
    return None
