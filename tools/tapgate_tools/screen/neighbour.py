"""A second door beside the one on the screen, to show a card taking a block from one to the other."""

from datetime import datetime
from pathlib import Path

from tapgate import cardlist, carried
from tapgate.cardlist import Entry
from tapgate.credential import MAX_ISSUE, Credential
from tapgate_tools.errors import ToolError
from tapgate_tools.sim.board import VirtualBoard
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.module import SimModule

from .snapshot import Snapshot

_START_MS, _TAP_MS, _AWAY_MS = 600, 500, 700


class Neighbour:
    """It has the same rules, and hears of a revocation at once, as if from a courier."""

    def __init__(self, site: Snapshot, flash: Path) -> None:
        self._site = site
        self._flash = flash
        self._revoked: list[Entry] = []

    def revoke(self, holder: int, uid: bytes) -> None:
        self._check_carrying()
        self._revoked.insert(0, Entry(uid, cardlist.REVOKED, Credential(holder, MAX_ISSUE)))

    def tap(self, card: Card, now: datetime) -> str:
        """What the door said."""
        self._check_carrying()
        data, module = self._site.data, SimModule()
        board = VirtualBoard(self._flash, module, now)
        try:
            settings = data.settings | {"blocks": self._blocks().hex(), "readers": [0]}
            board.install(settings, data.wiring, cardlist.pack(self._revoked))
            for present, ms in (None, _START_MS), (card, _TAP_MS), (None, _AWAY_MS):
                module.present(present)
                board.run(ms)
        finally:
            board.close()
        answers = (event for event in board.events if event.name in ("granted", "denied"))
        return next((event.reason or event.name for event in answers), "no answer").replace("_", " ")

    def _blocks(self) -> bytes:
        synced = bytes.fromhex(self._site.data.settings["blocks"])
        if not self._revoked:
            return synced
        names = (carried.name(entry.credential.holder, entry.uid) for entry in self._revoked)
        blocks = b"".join(name + bytes([MAX_ISSUE]) for name in names)
        key = carried.signer(self._site.keyring[0].door_secret)
        number = carried.number(synced) + len(self._revoked)
        return carried.pack(key, number, blocks[: carried.MAX_ENTRIES * carried.ENTRY_SIZE], b"")

    def _check_carrying(self) -> None:
        if "blocks" not in self._site.data.settings:
            raise ToolError("Cards carry no blocks in this site; set carry_blocks = true in site.toml.")
