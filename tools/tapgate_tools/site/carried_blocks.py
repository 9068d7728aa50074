"""The list of blocks that members' cards carry: which go on it, and under which number.

The store has a row for every card that was ever blocked, with the number of the list that last changed
it. A list holds the changes that some door had not been sent when it was made, and never changes again.
"""

from typing import NamedTuple

from tapgate import carried
from tapgate_tools.site import Site, times

MIN_BLOCKS = 24  # lifts may push out only the blocks beyond these


class _Change(NamedTuple):
    number: int
    card: int  # the newer card goes first among the changes of one number
    name: bytes
    issue: int | None  # None for a lift


class _List(NamedTuple):
    number: int
    blocks: bytes
    lifts: bytes


def signed(site: Site) -> bytes:
    """The newest list. A site that is only read says what it would be."""
    newest, _ = _newest(site)
    return carried.pack(carried.signer(site.generations[0].door_secret), *newest)


def left_behind(site: Site) -> int:
    """How many blocks a door is still waiting for that no card carries."""
    newest, changes = _newest(site)
    on_cards = {entry[:4] for entry in carried.entries(newest.blocks)}
    return sum(change.issue is not None and change.name not in on_cards for change in _waiting(site, changes))


def renumber(site: Site) -> None:
    """Put a restored site's list ahead of those that were made after its backup."""
    _, blocks, lifts = last = _stored(site)
    site.db.execute("DELETE FROM carried_list")
    site.db.execute("INSERT INTO carried_list VALUES (?, ?, ?)", (_number_after(last), blocks, lifts))


def _stored(site: Site) -> _List:
    return _List(*site.db.execute("SELECT * FROM carried_list").fetchone() or (0, b"", b""))


def _number_after(last: _List) -> int:
    """By the clock, so that a site restored from a backup gets ahead of the lists that are out there."""
    return max(last.number + 1, times.now())


def _newest(site: Site) -> tuple[_List, list[_Change]]:
    newest, changes, fresh = _work_out(site)
    if fresh and not site.db.execute("PRAGMA query_only").fetchone()[0]:
        with site.transaction():
            newest, changes, fresh = _work_out(site)  # again, as no two lists may share a number
            site.db.executemany("REPLACE INTO carried_changes VALUES (?, ?, ?, ?)", fresh)
            site.db.execute("DELETE FROM carried_list")
            site.db.execute("INSERT INTO carried_list VALUES (?, ?, ?)", newest)
    return newest, changes


def _work_out(site: Site) -> tuple[_List, list[_Change], list[_Change]]:
    """The newest list, every change, and those that the store does not have yet."""
    last = _stored(site)
    known = {row[2]: _Change(*row) for row in site.db.execute("SELECT * FROM carried_changes")}
    number = _number_after(last)
    blocked = _blocked(site)
    fresh = [
        _Change(number, card, name, issue)
        for name, (issue, card) in blocked.items()
        if name not in known or known[name].issue != issue
    ]
    fresh += [
        change._replace(number=number, issue=None)
        for change in known.values()
        if change.issue is not None and change.name not in blocked
    ]
    changes = list((known | {change.name: change for change in fresh}).values())
    return _select(number, _waiting(site, changes)) if fresh else last, changes, fresh


def _blocked(site: Site) -> dict[bytes, tuple[int, int]]:
    """By name, the highest issue and the newest card. A name that a good card shares is left out."""
    rows = site.db.execute(
        "SELECT coalesce(alias, holder), uid, issue, cards.id, revoked OR state = 'replaced'"
        " FROM cards JOIN people USING (holder)"
        " WHERE revoked OR holder IN (SELECT holder FROM cards WHERE state = 'replaced')"
    )
    blocked: dict[bytes, tuple[int, int]] = {}
    good = set()
    for holder, uid, issue, card, is_blocked in rows:
        name = carried.name(holder, uid)
        if is_blocked:
            blocked[name] = max(blocked.get(name, (0, 0)), (issue, card))
        else:
            good.add(name)
    return {name: newest for name, newest in blocked.items() if name not in good}


def _waiting(site: Site, changes: list[_Change]) -> list[_Change]:
    """Those that some door which takes lists has not confirmed, the newest first."""
    syncs = (site.doors.last_sync(door) for door in site.config.doors)
    lists = [bytes.fromhex(text) for sync in syncs if sync and (text := sync.settings.get("blocks"))]
    if not lists:
        return []
    confirmed = min(map(carried.number, lists))
    waiting = [change for change in changes if change.number > confirmed]
    return sorted(waiting, key=lambda change: change[:3], reverse=True)


def _select(number: int, waiting: list[_Change]) -> _List:
    blocks = [change.name + bytes([change.issue]) for change in waiting if change.issue is not None]
    lifts = [change.name + b"\0" for change in waiting if change.issue is None]
    lifts = lifts[: carried.MAX_ENTRIES - min(len(blocks), MIN_BLOCKS)]
    return _List(number, b"".join(blocks[: carried.MAX_ENTRIES - len(lifts)]), b"".join(lifts))
