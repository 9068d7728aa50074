"""Names as people type them: when two are the same, and which one was probably meant."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

from tapgate_tools.errors import ToolError

MAX_NAME_LENGTH = 200
_LIKENESS = 0.8  # one wrong letter in five


def tidy(name: str) -> str:
    """The form in which a name is stored: composed accents and single spaces."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def fold(name: str) -> str:
    """The form in which names are compared."""
    return tidy(name).casefold()


def checked(name: str, what: str) -> str:
    name = tidy(name)
    if not name:
        raise ToolError(f"The {what}'s name is empty; give one.")
    if len(name) > MAX_NAME_LENGTH:
        raise ToolError(f"The name '{name[:30]}...' is over {MAX_NAME_LENGTH} characters long; shorten it.")
    return name


def did_you_mean(typed: str, known: Iterable[str], otherwise: str) -> str:
    """The end of an error message: the nearest known spelling, or other advice if none is near."""
    spellings = {fold(name): name for name in known}
    nearest = get_close_matches(fold(typed), spellings, n=1)
    return f"did you mean '{spellings[nearest[0]]}'?" if nearest else f"{otherwise}."


def _words(name: str) -> list[str]:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"\w+", re.sub("[\u0300-\u036f]", "", letters))


def resembling(typed: str, known: Iterable[str]) -> list[str]:
    """The names that may be the same person's, best first: mistyped, in another order, or a part."""
    words = _words(typed)
    matcher = SequenceMatcher(b=" ".join(words))
    scores = {}
    for name in known:
        other = _words(name)
        matcher.set_seq1(" ".join(other))
        if words and other and (set(words) <= set(other) or set(other) <= set(words)):
            scores[name] = 1.0
        elif matcher.real_quick_ratio() >= _LIKENESS and matcher.quick_ratio() >= _LIKENESS:
            scores[name] = matcher.ratio()
    return sorted((name for name in scores if scores[name] >= _LIKENESS), key=lambda name: -scores[name])
