"""Finding words in text, whatever its case, accents and punctuation."""

import re
import unicodedata

_ACCENTS = re.compile("[\u0300-\u036f]")
_GAPS = re.compile(r"[\W_]+")
_UMLAUTS_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_UNSPACED_FROM = "\u2e80"  # Chinese and Japanese put no spaces between words


def plain(text: str) -> str:
    """Lower-case words without accents, parted by single spaces."""
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return _GAPS.sub(" ", text.casefold()).strip()


def pattern(*lists: str) -> re.Pattern[str]:
    """Finds, in plain text, any entry of these comma-separated lists. A * is the rest of a word."""
    entries = {entry.strip() for entries in lists for entry in entries.split(",")} - {""}
    entries |= {entry.translate(_UMLAUTS_SPELLED_OUT) for entry in entries}
    anywhere: list[str] = []
    at_start: list[str] = []
    for entry in sorted(entries, key=lambda entry: (-len(entry), entry)):
        text = plain(entry)
        if text[0] >= _UNSPACED_FROM:
            anywhere.append(text)
            continue
        text += r"\w*" if entry.endswith("*") else r"\b"
        (anywhere if entry.startswith("*") else at_start).append(text)
    return re.compile("|".join([rf"\b(?:{'|'.join(at_start)})", *anywhere]))
