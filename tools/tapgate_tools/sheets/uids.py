"""Card numbers as other systems write them. What cannot give a whole UID becomes a partial number.

Everything here raises ValueError with the rest of a sentence that starts with the value.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator

from tapgate_tools.site.people import UID_SIZES, PartialNumber

_SCIENTIFIC = re.compile(r"\d([.,]\d+E\+?|E\+)\d+")
_PLAIN_UID = re.compile("[0-9A-F]{8}([0-9A-F]{6}){0,2}")
# Two separators at least: with one, it could be a facility and a number.
_DRESSED_NUMBER = re.compile(r"(\d{5,})\.0+|[1-9]\d{0,2}([,. '])\d{3}(?:\2\d{3})+")
_WITH_EXPONENT = re.compile(r"([1-9])[.,](\d{1,14})[Ee]\+?(\d\d?)")
_GAPS = re.compile(r"[\s:;,._\u2010-\u2015-]+")
_FACILITY_AND_NUMBER = re.compile(r"([0-9]{1,5}) ?[,:/ -] ?([0-9]{1,5})")
_OTHER_FORMATS = "or name its form with --uid-format (decimal, decimal-reversed, wiegand26, ...)"
_RETYPE = "format the column as text and enter it again"


def _hex(text: str) -> bytes:
    if _PLAIN_UID.fullmatch(text):
        return bytes.fromhex(text)
    groups = [group.removeprefix("0X") for group in _GAPS.split(text.strip("{}[] ").removesuffix("H"))]
    if len(groups) > 1 and all(0 < len(group) <= 2 for group in groups):
        groups = [group.zfill(2) for group in groups]
    digits = "".join(groups)
    even_groups = len(set(map(len, groups[:-1]))) <= 1 and not any(len(group) % 2 for group in groups[:-1])
    if not even_groups or not re.fullmatch("[0-9A-F]+", digits):
        raise ValueError(f"is not a UID in hex; write one UID as in 04A1B2C3, {_OTHER_FORMATS}.")
    if len(digits) / 2 not in UID_SIZES:
        advice = f"{_RETYPE}, {_OTHER_FORMATS}" if digits.isdigit() else "give the whole UID"
        cause = ", so leading zeros may have been lost" if len(digits) < 20 else ""
        raise ValueError(f"has {len(digits)} hex digits where a UID has 8, 14 or 20{cause}; {advice}.")
    return bytes.fromhex(digits)


def _number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,30}", text):
        raise ValueError("is not a whole decimal number; mend it, or choose another --uid-format.")
    return int(text)


def _decimal(text: str) -> bytes:
    number = _number(text)
    # Five bytes are a 125 kHz tag, not a UID that starts with two zero bytes.
    size = {1: 4, 2: 4, 3: 4, 4: 4, 6: 7, 7: 7, 9: 10, 10: 10}.get((number.bit_length() + 7) // 8)
    if not size:
        raise ValueError("is not a UID of 4, 7 or 10 bytes; mend it, or choose another --uid-format.")
    return number.to_bytes(size, "big")


def _globs(payload: int, size: int) -> tuple[str, ...]:
    """A reader chooses the bytes: from either end of the UID or of its first four, in either order."""
    sent = payload.to_bytes(size, "big")
    shapes = ("{}*", "*{}", "??{}*") if size == 3 else ("{}*", "*{}")
    return tuple(shape.format(part.hex().upper()) for part in (sent, sent[::-1]) for shape in shapes)


def globs_fitting(uid: bytes) -> set[str]:
    """Every glob that a partial number could have for this card."""
    full = uid.hex().upper()
    return {full, f"{full[:6]}*", f"*{full[-6:]}", f"??{full[2:8]}*", f"{full[:8]}*", f"*{full[-8:]}"}


def _wiegand26(text: str) -> PartialNumber:
    pair = _FACILITY_AND_NUMBER.fullmatch(text)
    facility, number = (int(pair[1]), int(pair[2])) if pair else divmod(_number(text), 100_000)
    if facility > 0xFF or number > 0xFFFF:
        raise ValueError(
            "is not a facility up to 255 and a number up to 65535; try --uid-format decimal24 or wiegand34."
        )
    return PartialNumber(f"wiegand26:{facility}-{number}", _globs(facility << 16 | number, 3))


def _decimal24(text: str) -> PartialNumber:
    if (number := _number(text)) >> 24:
        raise ValueError("has more than 24 bits; try --uid-format wiegand34 or decimal.")
    return _wiegand26(f"{number >> 16}-{number & 0xFFFF}")


def _wiegand34(text: str) -> PartialNumber:
    pair = _FACILITY_AND_NUMBER.fullmatch(text)
    facility, number = (int(pair[1]), int(pair[2])) if pair else divmod(_number(text), 1 << 16)
    if facility > 0xFFFF or number > 0xFFFF:
        raise ValueError("has more than 32 bits; mend it, or choose another --uid-format.")
    payload = facility << 16 | number
    return PartialNumber(f"wiegand34:{payload}", _globs(payload, 4))


def _unstripped(digits: str, size: int) -> Iterator[str]:
    """Each UID of `size` bytes that gives these digits when every byte drops its leading zero."""
    if not size <= len(digits) <= 2 * size:
        return
    if not size:
        yield ""
        return
    yield from (f"0{digits[0]}{rest}" for rest in _unstripped(digits[1:], size - 1))
    if len(digits) > 1 and digits[0] != "0":
        yield from (digits[:2] + rest for rest in _unstripped(digits[2:], size - 1))


def _esp_rfid(text: str) -> bytes | PartialNumber:
    """A backup does not say which reader or version wrote it, so each of their spellings is kept open."""
    if not re.fullmatch("[0-9A-F]{1,20}", text):
        return _hex(text)
    whole = len(text) / 2 in UID_SIZES
    if whole and not (text.isdigit() and len(text) == 8 and text[0] != "0"):
        return bytes.fromhex(text)
    globs = [text] if whole else [uid for size in UID_SIZES for uid in _unstripped(text, size)]
    for payload in {int(text, 16), int(text, 10 if text.isdigit() else 16)}:
        globs += [glob for size in (3, 4) if not payload >> 8 * size for glob in _globs(payload, size)]
    if not globs:
        raise ValueError("is not a number that esp-rfid writes for a card; mend it.")
    return PartialNumber(f"esp-rfid:{text.lower()}", tuple(sorted(set(globs))))


FORMATS: dict[str, Callable[[str], bytes | PartialNumber]] = {
    "hex": _hex,
    "reversed": lambda text: _hex(text)[::-1],
    "decimal": _decimal,
    "decimal-reversed": lambda text: _decimal(text)[::-1],
    "wiegand26": _wiegand26,
    "decimal24": _decimal24,
    "wiegand34": _wiegand34,
    "esp-rfid": _esp_rfid,
}


def plain_digits(text: str) -> str:
    """A whole number without a spreadsheet's dressing, as in 10,058,400 or 10058400.0."""
    text = unicodedata.normalize("NFKC", text)
    if dressed := _DRESSED_NUMBER.fullmatch(text):
        return dressed[1] or text.replace(dressed[2], "")
    if (found := _WITH_EXPONENT.fullmatch(text)) and len(found[2]) == int(found[3]):
        return found[1] + found[2]  # no digit was rounded away
    return text


def parse(text: str, uid_format: str) -> bytes | PartialNumber:
    is_hex = uid_format in ("hex", "reversed") and not text.endswith(".0")
    text = (unicodedata.normalize("NFKC", text) if is_hex else plain_digits(text)).upper()
    if _SCIENTIFIC.fullmatch(text):
        raise ValueError(f"was rounded to scientific notation by a spreadsheet; {_RETYPE}.")
    card = FORMATS[uid_format](text)
    if isinstance(card, bytes) and not any(card):
        raise ValueError("is all zeros, which no card is; give the UID, or leave the cell empty.")
    return card


def parse_partial(text: str) -> bytes | PartialNumber:
    """The inverse of `PartialNumber.text`, for reading an export."""
    uid_format, _, number = text.partition(":")
    if uid_format not in FORMATS:
        raise ValueError("is not a partial number as an export has it, such as wiegand26:100-58400; mend it.")
    return parse(number, uid_format)


def as_values(card: bytes | PartialNumber) -> dict[str, object]:
    return {"uids": (card,)} if isinstance(card, bytes) else {"partial": card}


def is_random(uid: bytes) -> bool:
    """ISO/IEC 14443-3 keeps four bytes that start with 08 for a number drawn anew at each tap."""
    return len(uid) == 4 and uid[0] == 0x08
