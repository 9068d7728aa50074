"""Which doors are behind the site, and what that leaves open."""

from dataclasses import dataclass, field

from tapgate.cardlist import MAX_ENTRIES
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, cards, door_data, presence, times
from tapgate_tools.site.door_data import DoorData
from tapgate_tools.site.doors import Sync
from tapgate_tools.site.renewals import needs_sync
from tapgate_tools.site.verdict import Judge, Verdict

_TOPICS = {
    "secrets": "keys",
    "offsets": "time zone",
    "forgiven": "forgiven entries",
    "wiring": "wiring",
    "network": "network settings",
    "lockdown": "state of the lockdown",
    **dict.fromkeys(("rules", "schedules", "holidays", "free", "pin"), "groups and hours"),
    **dict.fromkeys(("fare", "fares"), "fares"),
}


@dataclass
class DoorStatus:
    """The lists hold names, as things stand today."""

    synced: int | None
    behind: bool
    left_out: int  # listed cards beyond what a door holds
    still_admits: list[str] = field(default_factory=list)
    still_refuses: list[str] = field(default_factory=list)
    old_rights: list[str] = field(default_factory=list)
    old_settings: list[str] = field(default_factory=list)
    online: bool = False  # a running hub reaches it


def wanted_data(site: Site, door: str, lists: door_data.Lists | None = None) -> DoorData:
    """What the door should have, or as much of that as it can hold."""
    return door_data.build(site, door, MAX_ENTRIES, lists)


def doors_behind(site: Site, unflashed: bool = False) -> list[str]:
    """The doors that need a sync; with `unflashed`, also those that this site has never sent anything."""
    lists: door_data.Lists = {}

    def is_behind(door: str) -> bool:
        last = site.doors.last_sync(door)
        try:
            return needs_sync(site, last, wanted_data(site, door, lists)) if last else unflashed
        except ToolError:  # the sync will explain; the change that was just made has not failed
            return True

    return [door for door in site.config.doors if is_behind(door)]


def of_door(site: Site, door: str, lists: door_data.Lists | None = None) -> DoorStatus:
    wanted = wanted_data(site, door, lists)
    last = site.doors.last_sync(door)
    status = DoorStatus(
        last.time if last else None, not last or needs_sync(site, last, wanted), wanted.left_out
    )
    status.online = door in (presence.read(site.folder) or ())
    if last and status.behind:
        _compare(site, last, wanted, status)
    return status


def _compare(site: Site, last: Sync, wanted: DoorData, status: DoorStatus) -> None:
    settings = wanted.public_settings()
    changed = {key for key in settings | last.settings if settings.get(key) != last.settings.get(key)}
    changed.discard("blocks")
    status.old_settings = sorted({_TOPICS.get(key, "other settings") for key in changed})

    now, today = times.now(), site.today()
    judges = Judge(last.settings, last.cards, now), Judge(settings, wanted.cards, now)
    named_groups = door_data.groups_in(settings["rules"] + settings.get("fares", []))

    def access(verdict: Verdict) -> tuple[object, ...] | None:
        """None for a card that gets in at no later hour today."""
        rights = verdict.rights
        is_early = verdict.reason == "not_yet_valid" and rights is not None and rights.first_day == today
        if rights is None or not (is_early or verdict.reason in (None, "outside_hours")):
            return None
        return (
            rights.groups & named_groups,
            is_early and rights.minutes[0],
            rights.last_day,
            rights.minutes[1],
        )

    # A card that was written again says only what it was given last, and only to doors with those keys.
    # Where that broke off, it may as well say what it said before.
    known = list(site.cards.all())
    newest = {card.uid: card for card in known}
    named = set()
    for card in (card for card in known if card.state != cards.REPLACED or card is newest[card.uid]):
        has, should_have = (access(judge.verdict(card)) for judge in judges)
        if has == should_have or (card.holder, card.uid) in named:
            continue
        named.add((card.holder, card.uid))
        if person := site.people.by_holder(card.holder):
            if not has:
                names = status.still_refuses
            elif not should_have:
                names = status.still_admits
            else:
                names = status.old_rights
            which = "unfinished" if card.state == cards.PENDING else "old"
            names.append(person.name if card.uid in person.uids else f"{person.name}'s {which} card")
