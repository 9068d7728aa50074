"""Cells that list groups. Where a space may be inside one name, it is: "Laser Waitlist" is not Laser."""

import re
from collections.abc import Iterable, Sequence

from tapgate_tools.sheets import standing
from tapgate_tools.sheets.listing import NOTHING, quoted
from tapgate_tools.sheets.words import pattern, plain
from tapgate_tools.site import names

_MARKS = r",;|\n、\uff0c\uff1b"
# Marks part nothing within brackets, nor after a colon: "Waiting for: Laser, CNC".
_PART = re.compile(rf"(?:[(\[\uff08][^)\]\uff09]*|(?::\s|\uff1a)[^;|\n]*|[^{_MARKS}])+")
_NO_GROUP = NOTHING | {"/", "&", "+"}
_ASIDE = re.compile(r"[(\[\uff08?\uff1a]|:\s|\s[-\u2013\u2014]\s")
# Words that change what the word beside them means, or that join words into one name.
_BINDING = pattern(
    """wait*, queue*, pending, request*, applied, applicant*,
    candidate*, interest*, prospect*, trainee*, training,
    untrained, learner*, course, class, induction, intro, supervised,
    probation*, trial, former*, ex, old, past,
    alumni, retired, no, not, non, never, without, except, only,
    denied, ban, hold, paused, removed, disabled, of,
    for, to, in, on,
    *warte*, anwärter*, interess*, beantragt, *kurs, schulung,
    einweisung, kein*, nicht, ohne, ausser, nur, für,
    attente, demande*, candidat*, formation, stagiaire*, ancien*, pas, sans, sauf, de, du, des, en,
    espera, pendiente*, solicit*, aspirante*, curso, formación, antigu*, sin, excepto, solo, del,
    wacht*, aangevraagd, aanvraag, aspirant*, cursus, opleiding, oud,
    voormalig*, geen, niet, zonder, behalve, van,
    候补, 等候, 等待, 排队, 待, 申请, 培训, 未, 非, 无, attesa"""
)


def as_group(text: str) -> str:
    return re.sub(r"[\s,;|]+", "-", text.strip())


def as_cell(groups: Sequence[str]) -> str:
    """A cell that reads back as these groups, in any site."""
    spaced = " ".join(groups)
    return (
        spaced
        if len(groups) < 2 or (_is_typed_list(spaced) and not _is_phrase(spaced))
        else ", ".join(groups)
    )


def _is_typed_list(text: str) -> bool:
    """A list such as `lab staff` has no capitals. A name from another system, "Wood Shop", has."""
    return text == text.lower()


def _is_phrase(text: str) -> bool:
    loose = " ".join(word for word in text.split() if "-" not in word.strip("-"))  # not `ex-staff lab`
    return bool(_ASIDE.search(text) or _BINDING.search(plain(loose)) or standing.is_alarming(loose))


def _parts(cell: str) -> list[str]:
    return [part for found in _PART.findall(cell) if (part := found.strip()).casefold() not in _NO_GROUP]


def read(cells: Iterable[str], known: Iterable[str], notes: list[str]) -> dict[str, tuple[str, ...]]:
    """The groups of each cell. `known` are those of the site."""
    parts_of = {cell: _parts(cell) for cell in cells}
    every_part = dict.fromkeys(part for parts in parts_of.values() for part in parts)
    known = {*map(names.fold, known), *(names.fold(part) for part in every_part if len(part.split()) == 1)}
    # A file that parts its groups with marks, and has spaces besides, has shown what its spaces are.
    spaced = any(len(parts) > 1 and " " in "".join(parts) for parts in parts_of.values())

    def groups_in(part: str) -> list[str]:
        if len(part.split()) == 1 or spaced or _is_phrase(part) or names.fold(as_group(part)) in known:
            return [as_group(part)]
        words = [word for word in part.split() if word.casefold() not in _NO_GROUP]
        return words if _is_typed_list(part) or known.issuperset(map(names.fold, words)) else [as_group(part)]

    groups_of = {part: groups_in(part) for part in every_part}
    for part, groups in groups_of.items():
        if groups == [as_group(part)] and not spaced and names.fold(groups[0]) not in known:
            notes.append(f"Read {quoted(part)} as one group, {groups[0]}.")
    return {
        cell: tuple(group for part in parts for group in groups_of[part]) for cell, parts in parts_of.items()
    }
