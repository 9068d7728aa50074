"""Proxmark3's JSON. An unread block is left out: its client stops loading there, and invents nothing."""

import json
import re
from collections.abc import Mapping
from typing import Any

from m102 import access

from . import identify
from .model import (
    BITS,
    BLOCK_SIZE,
    KEY_A,
    KEY_B,
    PAGE_SIZE,
    BadDump,
    Cells,
    Dump,
    format_cells,
    parse_bytes,
    parse_cells,
)

_CLASSIC_TYPES = ("mfcard", "mfc v2", "mfc v3")
_TAG_TYPE = "mfu"
_TRAILER_PARTS = {"KeyA": KEY_A, "KeyB": KEY_B, "AccessConditions": BITS}


def load_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise BadDump(f"its JSON is cut or broken at line {error.lineno}, column {error.colno}") from None
    except (RecursionError, ValueError):
        raise BadDump("its JSON is not that of a dump") from None


def parse(text: str) -> Dump:
    content = load_json(text)
    file_type = str(content.get("FileType")).strip().lower() if isinstance(content, dict) else None
    if file_type not in (*_CLASSIC_TYPES, _TAG_TYPE):
        raise BadDump('its "FileType" is missing, or is not that of a Classic card, an Ultralight or an NTAG')
    return _tag(content) if file_type == _TAG_TYPE else _classic(content)


def _classic(content: dict[str, Any]) -> Dump:
    card, blocks = _section(content, "Card"), _blocks(content, BLOCK_SIZE)
    sak = _field(card, "SAK", 1)
    stated = identify.kind_by_sak(sak[0]) if sak else None
    dump = identify.classic(blocks, stated, _field(card, "UID", 4, 7, 10))
    for sector in dump.sectors:
        trailer = access.trailer_block(sector)
        if trailer not in blocks:
            parts = _section(_section(content, "SectorKeys"), str(sector))
            for name, part in _TRAILER_PARTS.items():
                dump.put(trailer, _field(parts, name, part.stop - part.start), part)
    return dump


def _tag(content: dict[str, Any]) -> Dump:
    card, pages = _section(content, "Card"), _blocks(content, PAGE_SIZE)
    dump = identify.tag(pages, _field(card, "Version", 8))
    if dump is None:
        raise BadDump(
            f'its "blocks" end at page {max(pages, default=0)}, which fits no tag that tapgate knows'
        )
    dump.uid = dump.uid or _field(card, "UID", 7)
    dump.signature = _field(card, "Signature", 32)
    dump.counter = int.from_bytes(_field(card, "Counter2", 3) or b"", "little")
    return dump


def _section(content: dict[str, Any], name: str) -> dict[str, Any]:
    section = content.get(name, {})
    if not isinstance(section, dict):
        raise BadDump(f'its "{name}" is not a JSON object')
    return section


def _field(section: dict[str, Any], name: str, *sizes: int) -> bytes | None:
    return parse_bytes(str(section[name]), f'its "{name}"', *sizes) if section.get(name) else None


def _blocks(content: dict[str, Any], size: int) -> dict[int, Cells]:
    if "blocks" not in content:
        raise BadDump('it has no "blocks"')
    blocks: dict[int, Cells] = {}
    for name, text in _section(content, "blocks").items():
        if not re.fullmatch("[0-9]{1,3}", name) or int(name) > 255:
            raise BadDump(f'entry {len(blocks) + 1} of its "blocks" is not numbered from 0 to 255')
        if not isinstance(text, str):
            raise BadDump(f"block {name} is not a string of hex digits")
        blocks[int(name)] = parse_cells(text, f"block {name}", size)
    return blocks


def render(dump: Dump) -> bytes:
    card = {"UID": dump.uid or b""}
    if dump.is_classic:
        card |= {"ATQA": dump.atqa, "SAK": bytes([dump.sak])}
    else:
        card |= {"Version": dump.version_to_save, "TBO_0": bytes(2), "TBO_1": bytes(1)}
        card["Signature"] = dump.signature or bytes(32)
        for number, count in enumerate((0, 0, dump.counter)):
            card |= {f"Counter{number}": count.to_bytes(3, "little"), f"Tearing{number}": bytes(1)}
    content: dict[str, object] = {
        "Created": "tapgate",
        "FileType": "mfcard" if dump.is_classic else _TAG_TYPE,  # the name that old clients know too
        "Card": _as_hex(card),
        "blocks": _as_hex({str(block): dump.get(block) for block in range(len(dump.blocks))}),
    }
    if dump.is_classic:
        content["SectorKeys"] = {str(sector): _trailer_parts(dump, sector) for sector in dump.sectors}
    return (json.dumps(content, indent=2) + "\n").encode()


def _trailer_parts(dump: Dump, sector: int) -> dict[str, str]:
    return _as_hex(
        {name: dump.get(access.trailer_block(sector), part) for name, part in _TRAILER_PARTS.items()}
    )


def _as_hex(fields: Mapping[str, bytes | None]) -> dict[str, str]:
    return {name: format_cells(data) for name, data in fields.items() if data}
