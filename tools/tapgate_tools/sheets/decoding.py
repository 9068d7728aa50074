"""From bytes to text. A code page is used unasked only where no other gives a different, sensible reading."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

from tapgate_tools.errors import ToolError
from tapgate_tools.intake import wide_encoding
from tapgate_tools.sheets import code_pages, columns
from tapgate_tools.sheets.listing import SiteFacts, quoted

_CODE_PAGES = {
    "cp1252": "LATIN",
    "cp1250": "LATIN",
    "cp1254": "LATIN",
    "cp1257": "LATIN",
    "mac-roman": "LATIN",
    "cp850": "LATIN",
    "cp1251": "CYRILLIC",
    "gbk": "CJK",
    "cp932": "CJK|HIRAGANA|KATAKANA|HALFWIDTH KATAKANA|IDEOGRAPHIC",
    "cp949": "HANGUL",
    "big5": "CJK",
    "cp1253": "GREEK",
    "cp1255": "HEBREW",
    "cp1256": "ARABIC",
    "cp874": "THAI",
    "koi8-r": "CYRILLIC",
    "cp866": "CYRILLIC",
}
_PUNCTUATION = (  # what may touch a letter
    "\u00a0\u00b4\u2013\u2014\u2018\u2019\u201a“”„«»¡¿…·°ºª²®™€"
    "\u3000、。・「」【】\uff01\uff08\uff09\uff0c\uff1a\uff1b\uff1f"
)
_WORD = re.compile(f"(?:[A-Za-z]|[^\0-\x7f{_PUNCTUATION}])+")
_TOKEN = re.compile(r"""[^ \t\n,;"]+""")
_SAMPLE_LINES = 300
_MISREAD_MARK = codecs.BOM_UTF8.decode("cp1252")


def decode(
    raw: bytes,
    encoding: str | None,
    notes: list[str],
    meaning: Callable[[str], object] = str,
    site: SiteFacts | None = None,
) -> str:
    """Code pages whose readings have the same `meaning` count as one. The site may settle a doubt."""
    marked = wide_encoding(raw[:400]) or ("utf-8" if raw.startswith(codecs.BOM_UTF8) else None)
    try:
        return raw.decode(marked or encoding or "utf-8").removeprefix("\ufeff").removeprefix(_MISREAD_MARK)
    except LookupError:
        raise ToolError(f"There is no encoding '{encoding}'; use a name like utf-8, cp1252 or gbk.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    line = len((raw[:start].decode(marked or "latin-1", "replace") + ".").splitlines())
    if marked or encoding:
        raise ToolError(
            f"Line {line} is not in the encoding {marked or encoding}; save the file again as UTF-8."
        )

    sample = [line for line in raw.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    readings = _readings(raw, b"\n".join(sample))
    if not readings:
        raise ToolError(
            f"Line {line} is not UTF-8, and the file fits no usual encoding throughout; type that line again"
            " and save as UTF-8, or name the code page, as in --encoding cp1252."
        )
    if site and len(readings) > 1 and (settled := _settled(raw, readings, site)):
        page, why = settled
        word = _telling_words(readings)[page]
        notes.append(
            f"Read the file as {page}, {why}, which gives {word}; --encoding names another code page."
        )
        return raw.decode(page)
    if not _agree(raw, list(readings), meaning):
        choices = ", ".join(f"{page} for {word}" for page, word in _telling_words(readings).items())
        raise ToolError(
            f"The file is not UTF-8 (see line {line}), and its code page is unclear; save it as UTF-8,"
            f" or add --encoding with one of these: {choices}."
        )
    page, word = next(iter(_telling_words(readings).items()))
    notes.append(f"Read the file as {page}, which gives {word}; --encoding names another code page.")
    return raw.decode(page)


def _settled(raw: bytes, readings: dict[str, str], site: SiteFacts) -> tuple[str, str] | None:
    """A code page among the readings, and the reason for it."""

    def listed_as(page: str | None) -> str | None:
        """Of pages that read alike, only the first is listed."""
        with suppress(UnicodeError, LookupError):
            text = raw.decode(page or "ascii")
            return next((other for other in readings if raw.decode(other) == text), None)
        return None

    if page := listed_as(site.answers.get("option encoding")):
        return page, "as in an earlier import"
    page = listed_as(code_pages.usual_in(site.zone))
    if page and not code_pages.is_out_of_place(page, readings[page]):
        return page, f"as is usual in the site's time zone, {site.zone}"
    return None


def _agree(raw: bytes, pages: list[str], meaning: Callable[[str], object]) -> bool:
    if len(pages) == 1:
        return True
    with suppress(ToolError):
        first = meaning(raw.decode(pages[0]))
        return all(meaning(raw.decode(page)) == first for page in pages[1:])
    return False


def _readings(raw: bytes, sample: bytes) -> dict[str, str]:
    """The sample under each code page that could be the file's. Of those that agree, the first."""
    as_utf8 = sample.decode("utf-8", "replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall("[^\0-\x7f]", as_utf8)):
        return {}  # UTF-8 with stray bytes
    pages: dict[int, str] = {}
    for page, scripts in _CODE_PAGES.items():
        with suppress(UnicodeError):
            text = sample.decode(page)
            words = _foreign_words(text)
            if scripts != "LATIN" and columns.has_name_heading(_foreign_words(text.partition("\n")[0])):
                raw.decode(page)
                return {page: text}
            if all(_is_sensible(word, scripts) for word in words):
                pages.setdefault(hash(raw.decode(page)), page)
    return {page: sample.decode(page) for page in pages.values()}


def _foreign_words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not word.isascii()]


def _is_sensible(word: str, scripts: str) -> bool:
    """A lone sign, or letters of one script with capitals where capitals go.

    In doubt it is: to rule out the right page is to leave the field to a wrong one.
    """
    if all(unicodedata.category(sign)[0] in "PSN" for sign in word):
        return True
    if scripts.startswith(("CJK", "HANGUL")):
        word = re.sub("[A-Z]", "", word)  # these set no space around an abbreviation
    if not all(
        unicodedata.category(letter)[0] in "LM" and re.match(scripts, unicodedata.name(letter, ""))
        for letter in word
    ):
        return False
    if scripts == "LATIN" and re.search("[^A-Za-z]{4}|^[^A-Za-z]{2,}$", word):
        return False
    return word.isupper() or not any(letter.isupper() and not letter.isascii() for letter in word[1:])


def _telling_words(readings: dict[str, str]) -> dict[str, str]:
    """For each code page, the first word on which the readings disagree."""
    words = {
        page: [word for word in _TOKEN.findall(text) if not word.isascii()] or [text]
        for page, text in readings.items()
    }
    shared = set.intersection(*map(set, words.values())) if len(words) > 1 else set()
    return {
        page: quoted(next((word for word in found if word not in shared), found[0]))
        for page, found in words.items()
    }
