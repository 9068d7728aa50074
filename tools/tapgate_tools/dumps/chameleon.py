"""The JSON of the Chameleon Ultra's app, for Classic cards: each block is a list of numbers."""

import json
from typing import Any

from m102 import kinds

from . import identify
from .model import BLOCK_SIZE, PLUS_2K, BadDump, Dump, parse_bytes, zero_filled

_KINDS = {1000: kinds.CLASSIC_MINI, 1001: kinds.CLASSIC_1K, 1002: PLUS_2K, 1003: kinds.CLASSIC_4K}


def recognises(text: str) -> bool:
    return '"FileType"' not in text and all(f'"{key}"' in text for key in ("uid", "sak"))


def parse(content: Any) -> Dump:
    tag = content.get("tag") if isinstance(content, dict) else None
    if not isinstance(tag, int) or tag not in _KINDS:
        raise BadDump('its "tag" is missing, or is not that of a Classic card')
    rows = content.get("data")
    if not isinstance(rows, list) or len(rows) > 256:
        raise BadDump('its "data" is not a list of up to 256 blocks')
    for number, row in enumerate(rows):
        if row != [] and not _is_block(row):
            raise BadDump(f"block {number} is not {BLOCK_SIZE} numbers from 0 to 255")
    uid = parse_bytes(str(content.get("uid")), 'its "uid"', 4, 7, 10)
    return identify.classic({number: tuple(row) for number, row in enumerate(rows) if row}, _KINDS[tag], uid)


def _is_block(row: object) -> bool:
    return (
        isinstance(row, list)
        and len(row) == BLOCK_SIZE
        and all(type(cell) is int and 0 <= cell <= 255 for cell in row)
    )


def render(dump: Dump) -> bytes:
    """Only for a simulated card that goes back to its file. An unread block is an empty list."""
    uid, unread = (dump.uid or b"").hex(" ").upper(), dump.unread_blocks()
    tag = next(tag for tag, kind in _KINDS.items() if kind == dump.kind)
    rows = [
        [] if number in unread else list(zero_filled([cells])) for number, cells in enumerate(dump.blocks)
    ]
    fields = {"id": uid, "uid": uid, "sak": dump.sak, "atqa": list(dump.atqa[::-1]), "name": uid, "tag": tag}
    return json.dumps(fields | {"data": rows}).encode()
