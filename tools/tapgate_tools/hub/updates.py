"""Makes the update that takes a door from what it may have towards what the site wants."""

import json
import struct
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any
from zlib import crc32

from tapgate import messages
from tapgate.cardlist import ENTRY_SIZE
from tapgate_tools.hub import list_changes
from tapgate_tools.hub.channel import MAX_BODY
from tapgate_tools.hub.list_changes import ADMITS, BLOCKS
from tapgate_tools.site import Site, times
from tapgate_tools.site.door_data import LIVE_SETTINGS, DoorData
from tapgate_tools.site.versions import UNFINISHED, Version, mark_of

MAX_BASES = 16
_KEPT_FOR_BLOCKS = 24  # of a door's changes, so that revocations get through until it has a whole list


@dataclass(frozen=True)
class Update:
    """A door at any of the marks in `bases` has `version` afterwards."""

    version: Version
    bases: list[bytes]
    entries: bytes
    patch: bytes
    cards_left: dict[bytes, int]  # the urgency of each card's change that did not fit
    settings_left: list[str]

    @property
    def is_empty(self) -> bool:
        return not (self.entries or self.patch)


def compose(
    possible: Sequence[Version], wanted: DoorData, room: int = MAX_BODY, least_urgent: int = ADMITS
) -> Update:
    """As much as fits in a body of `room` bytes: blocks, then settings, then the other cards."""
    possible = [possible[0], *possible[1:][1 - MAX_BASES :]]
    start = possible[0]
    room -= messages.UPDATE_HEAD_SIZE + messages.MARK_SIZE * len(possible)
    entry_room = messages.MAX_CHANGES - max(version.changes for version in possible)
    waiting: dict[bytes, int] = {}
    for version in possible:
        if start.cards and version.cards:
            for key, urgency in list_changes.differences(version.cards, wanted.cards).items():
                waiting[key] = min(urgency, waiting.get(key, urgency))
    taken: dict[bytes, bytes] = {}

    def take_cards(urgency: int, kept: int = 0) -> None:
        nonlocal room, entry_room
        for key in sorted(key for key in waiting if waiting[key] == urgency):
            entries = list_changes.entries_for(key, wanted.cards)
            if len(entries) <= min(room, (entry_room - kept) * ENTRY_SIZE):
                taken[key] = entries
                room -= len(entries)
                entry_room -= len(entries) // ENTRY_SIZE

    take_cards(BLOCKS)
    changed = sorted({key for version in possible for key in changed_settings(version, wanted)})
    # A door that is told the carried blocks forgets those that it learned, so its list must have them all.
    has_all_blocks = all(key in taken for key, urgency in waiting.items() if urgency == BLOCKS)
    ready = [key for key in changed if key != "blocks" or (has_all_blocks and start.cards)]
    # Rules and schedules refer to each other, so they go together. A lockdown does not wait for them.
    without_blocks = [key for key in ready if key != "blocks"]
    choices = [ready, without_blocks, [key for key in changed if key == "lockdown"]]
    if start.settings is None:  # only all of them together would make them known
        choices = [ready] if ready == changed else []
    settings = next((keys for keys in choices if len(patch_for(keys, wanted)) <= room), [])
    patch = patch_for(settings, wanted)
    room -= len(patch)
    for urgency in range(BLOCKS + 1, least_urgent + 1):
        take_cards(urgency, _KEPT_FOR_BLOCKS)

    entries = b"".join(taken.values())
    left = {key: urgency for key, urgency in waiting.items() if key not in taken}
    cards = start.cards and (list_changes.mixed(start.cards, wanted.cards, taken) if left else wanted.cards)
    version = _following(start, wanted, settings, cards, entries + patch)
    version = replace(version, changes=messages.MAX_CHANGES - entry_room)
    others = [each for each in possible[1:] if _leads_to(each, version, taken, settings)]
    bases = list(dict.fromkeys(each.mark for each in [start, *others]))
    return Update(version, bases, entries, patch, left, [key for key in changed if key not in settings])


def needs_whole_list(version: Version, wanted: DoorData) -> bool:
    if version.cards is None:
        return True
    room = (messages.MAX_CHANGES - _KEPT_FOR_BLOCKS - version.changes) * ENTRY_SIZE
    keys = list_changes.differences(version.cards, wanted.cards)
    return bool(keys) and sum(len(list_changes.entries_for(key, wanted.cards)) for key in keys) > room


def switch_to_list(start: Version, cards: bytes, wanted: DoorData) -> Update | None:
    """Puts a list that was sent in pieces in force. None if that would, for a moment, undo a later block."""
    patch = _json({"cards": crc32(cards)})
    settled = replace(start, cards=cards, changes=0)
    update = compose([replace(settled, settings=wanted.public_settings())], wanted, MAX_BODY - len(patch))
    if any(urgency < ADMITS for urgency in update.cards_left.values()):
        return None
    version = _following(start, wanted, [], update.version.cards, update.entries + patch)
    return replace(update, version=replace(version, changes=update.version.changes), patch=patch)


def switch_to_settings(start: Version, wanted: DoorData) -> Update:
    """Applies `patch_for` all changed settings, which was sent in pieces."""
    keys = changed_settings(start, wanted)
    patch = _json({"patch": crc32(patch_for(keys, wanted))})
    return Update(_following(start, wanted, keys, start.cards, patch), [start.mark], b"", patch, {}, [])


def changed_settings(version: Version, wanted: DoorData) -> list[str]:
    """Those that differ and can be sent. Settings for other wiring might not run, so they wait for it."""
    public, known = wanted.public_settings(), version.settings
    keys = LIVE_SETTINGS if version.fit == wanted.fit else ["lockdown", "secrets"]
    if known is None:
        return sorted(keys) if version.fit == wanted.fit else []
    return sorted(key for key in keys if known.get(key) != public.get(key))


def patch_for(keys: Collection[str], wanted: DoorData) -> bytes:
    if not keys:
        return b""
    values = {key: wanted.settings[key] for key in keys if key in wanted.settings}
    return _json({"set": values, "drop": [key for key in keys if key not in values]})


def issue(site: Site, door: str, update: Update) -> bytes:
    """Number the update, note that the door may have it from now on, and return the request's body."""
    newest = site.versions.possible(door)[1:][-1:]
    is_repeat = newest and newest[0].mark == update.version.mark
    number = newest[0].number if is_repeat else site.versions.next_number(door)
    if not is_repeat:
        site.versions.add(door, replace(update.version, number=number))
        site.doors.doubt(door)
    counts = len(update.bases), len(update.entries) // ENTRY_SIZE
    head = struct.pack(messages.UPDATE_HEAD, number, update.version.mark, times.now(), *counts)
    return head + b"".join(update.bases) + update.entries + update.patch


def _following(
    start: Version, wanted: DoorData, keys: Collection[str], cards: bytes | None, sent: bytes
) -> Version:
    """`start`, with these settings as wanted and with this list."""
    public = wanted.public_settings()
    settings = start.settings
    if settings is not None:
        settings = {key: value for key, value in settings.items() if key not in keys}
        settings |= {key: public[key] for key in keys if key in public}
    elif set(keys) == set(LIVE_SETTINGS):
        settings = public
    version = replace(start, settings=settings, cards=cards, digest=UNFINISHED)
    if version.fit == wanted.fit and cards == wanted.cards and not changed_settings(version, wanted):
        return replace(version, settings=public, digest=wanted.digest, mark=mark_of(wanted.digest))
    return replace(version, mark=mark_of(sha256(start.mark + sent).hexdigest())) if sent else start


def _leads_to(base: Version, version: Version, cards: Collection[bytes], settings: Collection[str]) -> bool:
    """Whether sending these cards and settings is enough to get from `base` to `version`."""
    if not (base.cards and version.cards and base.settings and version.settings) or base.fit != version.fit:
        return False
    others = (key for key in LIVE_SETTINGS if key not in settings)
    return all(key in cards for key in list_changes.differences(base.cards, version.cards)) and all(
        base.settings.get(key) == version.settings.get(key) for key in others
    )


def _json(value: dict[str, Any]) -> bytes:
    return json.dumps(value, separators=(",", ":"), sort_keys=True).encode()
