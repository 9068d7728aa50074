"""Loading and saving dumps. A file's content tells its format, and its ending only if nothing else does."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from m102 import access
from tapgate_tools import intake
from tapgate_tools.errors import ToolError
from tapgate_tools.files import replacing

from . import chameleon, flipper, mct, proxmark, raw
from .model import BITS, KEY_A, KEY_B, PLUS_2K, BadDump, Dump, sector_blocks, spans

_LARGEST_DUMP = 1 << 20


@dataclass(frozen=True)
class Format:
    name: str
    parse: Callable[[bytes], Dump]
    render: Callable[[Dump], bytes]
    marks_blocks: bool = True  # as unread
    marks_keys: bool = True  # where not, tools leave zeros for a key that they did not find


def decode(data: bytes) -> str:
    """Only comments can be other than ASCII, so a code page does no harm."""
    text = data.decode(intake.wide_encoding(data) or "utf-8", errors="replace")
    return re.sub("[\ufeff\u200b\x1a]|\x1b\\[[0-9;]*m", "", text)


def content_lines(data: bytes) -> dict[int, str]:
    """By line number, without comments and empty lines."""
    lines = enumerate(map(str.strip, re.split("\r*\n|\r", decode(data))), 1)
    return {number: line for number, line in lines if line and not line.startswith("#")}


RAW = Format("raw", raw.parse, raw.render, False, False)
_RAW_WITH_HEADER = Format("Proxmark3 binary", raw.parse, raw.render_with_header, False, False)
_EML = Format("Proxmark3 text", lambda data: raw.parse_eml(content_lines(data)), raw.render_eml, False, False)
_JSON = Format("Proxmark3 JSON", lambda data: proxmark.parse(decode(data)), proxmark.render, True, False)
_CHAMELEON = Format(
    "Chameleon Ultra",
    lambda data: chameleon.parse(proxmark.load_json(decode(data))),
    chameleon.render,
    True,
    False,
)
_FLIPPER = Format("Flipper", lambda data: flipper.parse(content_lines(data)), flipper.render)
_MCT = Format("MIFARE Classic Tool", lambda data: mct.parse(content_lines(data)), mct.render)

ENDINGS = {
    ".nfc": _FLIPPER,
    ".mct": _MCT,
    ".json": _JSON,
    ".eml": _EML,
    ".mfd": RAW,
    ".bin": RAW,
    ".dump": RAW,
}
_FIRST_LINES = (
    (r"(?i)Filetype\s*:", _FLIPPER),
    (r"(?i)\+\s*Sector", _MCT),
    (r"[{\[]", _JSON),
    (r"([0-9A-Fa-f?-]\s*){8,}$", _EML),
)


def read_bytes(path: Path) -> bytes:
    with intake.open_limited(path) as file:
        data = file.read(_LARGEST_DUMP + 1)
    if len(data) > _LARGEST_DUMP:
        raise ToolError(f"{path} has over a million bytes, far more than any card; name a dump.")
    return data


def read(path: Path) -> tuple[Dump, Format]:
    """The dump with its keys as the file has them, zeros too."""
    data = read_bytes(path)
    try:
        form = _detect(data, path)
        dump = form.parse(data)
    except BadDump as error:
        raise ToolError(f"{path} cannot be used: {error}; save or copy the dump again.") from None
    if not form.marks_keys:
        _forget_zeroed_sectors(dump)
    dump.warnings = [f"{path} {warning}." for warning in dump.warnings]
    return dump, form


def load(path: Path) -> Dump:
    """The dump, with whatever zeros may stand for something unread marked as unread."""
    dump, form = read(path)
    if not form.marks_keys:
        _forget_zeroed_keys(dump)
    if not any(any(dump.blocks[page]) for page in dump.secret_pages):
        for page in dump.secret_pages:
            dump.put(page, None)
    return dump


def _detect(data: bytes, path: Path) -> Format:
    text = decode(data)
    is_raw = _is_raw(data)
    if (kind := intake.foreign_kind(data)) and not is_raw:
        raise BadDump(f"its first bytes are those of {kind}")
    if is_raw or len(re.findall("[\0-\x08\ufffd]", text)) > len(text) // 12:
        return _RAW_WITH_HEADER if raw.has_header(data) else RAW
    lines = content_lines(data)
    if not lines:
        raise BadDump("it is empty")
    for pattern, form in _FIRST_LINES:
        if re.match(pattern, lines[min(lines)]):
            return _CHAMELEON if form is _JSON and chameleon.recognises(text) else form
    form = ENDINGS.get(path.suffix.lower(), RAW)
    if form is RAW:
        raise BadDump(
            f"line {min(lines)} is not the start of a Proxmark3, Flipper or MIFARE Classic Tool dump"
        )
    return form


def _is_raw(data: bytes) -> bool:
    """A UID can start like a byte-order mark, so this is asked of the bytes and not of their text."""
    try:
        return bool(re.search(b"[\0-\x08]", data) and not _is_wide_text(data) and raw.parse(data))
    except BadDump:
        return False


def _is_wide_text(data: bytes) -> bool:
    return bool(intake.wide_encoding(data) and re.match("[ -~\r\n\t]{32}", decode(data)))


def _forget_zeroed_sectors(dump: Dump) -> None:
    """No card can give access bits of zero: they are what a tool leaves in a sector that it did not read."""
    for sector in dump.sectors:
        trailer = access.trailer_block(sector)
        if dump.blocks[trailer][BITS][:3] == (0, 0, 0):
            dump.put(trailer, None, BITS)
            for block in sector_blocks(sector):
                if not any(dump.blocks[block]):
                    dump.put(block, None)


def _forget_zeroed_keys(dump: Dump) -> None:
    for sector in dump.sectors:
        trailer, conditions = access.trailer_block(sector), dump.conditions(sector)
        readable_b = conditions and access.TRAILER_RIGHTS[conditions[3]][access.READ_KEY_B]
        for part in (KEY_A,) if readable_b else (KEY_A, KEY_B):
            if not any(dump.blocks[trailer][part]):
                dump.put(trailer, None, part)


def format_for(path: Path) -> Format:
    if path.suffix.lower() not in ENDINGS:
        raise ToolError(f"The ending of {path} names no dump format; use one of {', '.join(ENDINGS)}.")
    return ENDINGS[path.suffix.lower()]


def save(dump: Dump, path: Path, form: Format | None = None) -> None:
    """In one step and with mode 0600, as a dump holds keys. Refused if unread blocks would become zeros."""
    form = form or format_for(path)
    if not dump.blocks:
        raise ToolError(f"This card ({dump.kind}) has no blocks or pages to save; see `tapgate card show`.")
    if form is _MCT and not dump.is_classic:
        raise ToolError(f"A {form.name} dump cannot hold an {dump.kind}; end the file's name in .nfc.")
    if form is _FLIPPER and dump.kind == PLUS_2K:
        raise ToolError(f"A {form.name} dump cannot hold a {dump.kind}; end the file's name in .json.")
    if form is not _FLIPPER and dump.kind.startswith("NTAG I2C"):
        raise ToolError(f"tapgate saves an {dump.kind} only for the Flipper; end the file's name in .nfc.")
    if not form.marks_blocks and (missing := dump.unread_blocks()):
        raise ToolError(
            f"{path} was not written, as a {form.name} dump would hold zeros for the unread"
            f" {spans(dump.unit, missing)}; end its name in .nfc or .json, or give the keys with --key."
        )
    with replacing(path) as draft:
        draft.write_bytes(form.render(dump))
