"""Everything that a door is sent. Whatever can be worked out on the PC is worked out here."""

import json
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

from tapgate import cardlist
from tapgate_tools.site import Site, card_list, network, times
from tapgate_tools.site.door_config import ALWAYS, TURNSTILE, UID, Door
from tapgate_tools.site.doors import MAX_TURNSTILE_NUMBER
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.names import did_you_mean
from tapgate_tools.site.table import mistake
from tapgate_tools.site.versions import Version, mark_of

# Format 2 has what the first firmware would silently ignore. That firmware refuses it.
FIRST_FORMAT, _FORMAT = 1, 2
# What a running door can change; see tapgate.reconfigure. Any other setting needs a restart, as wiring does.
LIVE_SETTINGS = (
    *("secrets", "rules", "schedules", "holidays", "offsets", "free", "free_needs_card", "cards"),
    *("schedules_without_clock", "clone_check", "release_ms", "held_ms", "forced_alarm", "pulse_ms"),
    *("window_ms", "fare", "fares", "passback", "passback_minutes", "forgiven", "remote_open", "lockdown"),
    *("blocks", "pin", "toggle_ms"),
)

Lists = dict[tuple[int, bool, int | None], tuple[bytes, int]]  # by all that a door's list depends on


@dataclass(frozen=True, repr=False)  # the settings hold keys
class DoorData:
    board: str
    settings: dict[str, Any]
    wiring: dict[str, int | None]
    cards: bytes
    digest: str  # changes when any of the above does
    left_out: int = 0  # listed cards that did not fit in `max_cards`

    def digest_with(self, cards: bytes) -> str:
        """What the digest would be with another card list."""
        return _digest(self.board, self.settings, self.wiring, cards)

    def public_settings(self) -> dict[str, Any]:
        """The settings and the wiring, with passwords and the secret of each key generation left out."""
        generations = [[number, last_day] for number, _, last_day in self.settings["secrets"]]
        public: dict[str, Any] = self.settings | {"secrets": generations, "wiring": self.wiring}
        if "network" in public:
            public["network"] = network.without_passwords(public["network"])
        return public

    @cached_property
    def fit(self) -> bytes:
        """Changes when the door needs a restart to be as this says."""
        fixed = {key: value for key, value in self.settings.items() if key not in LIVE_SETTINGS}
        text = json.dumps([self.board, fixed, "blocks" in self.settings, self.wiring], sort_keys=True)
        return mark_of(sha256(text.encode()).hexdigest())

    def version(self, number: int) -> Version:
        return Version(
            number, mark_of(self.digest), self.fit, self.digest, self.public_settings(), self.cards
        )


def build(site: Site, name: str, max_cards: int | None = None, lists: Lists | None = None) -> DoorData:
    """Refuses too many listed cards. Given `max_cards`, it leaves listed cards out instead, never a block.

    Doors that are given the same `lists` share the work, so it must not outlive a change to the site.
    """
    door = site.door(name)
    settings = _settings(site, door)
    lists = {} if lists is None else lists
    groups = groups_in(settings["rules"])
    if (kind := (groups, UID in settings["cards"], max_cards)) not in lists:
        entries, left_out = card_list.select(site, door, groups, max_cards)
        lists[kind] = cardlist.pack(entries), left_out
    cards, left_out = lists[kind]
    digest = _digest(door.board, settings, door.wiring, cards)
    return DoorData(door.board, settings, door.wiring, cards, digest, left_out)


def about(site: Site, door: Door, holder: int) -> DoorData:
    """Only for judging that person's current cards. Never send it."""
    settings = _settings(site, door)
    entries = card_list.about(site, door, groups_in(settings["rules"]), holder)
    return DoorData(door.board, settings, door.wiring, cardlist.pack(entries), digest="")


def as_last_sent(site: Site, name: str, lists: Lists | None = None) -> DoorData:
    """With the --max-cards of the door's last sync, or else as much as a door can hold."""
    max_cards = site.doors.max_cards(name)
    return build(site, name, cardlist.MAX_ENTRIES if max_cards is None else max_cards, lists)


def check(site: Site) -> None:
    """Raises ToolError if any door's settings cannot be made."""
    for door in site.config.doors.values():
        _settings(site, door)


def _digest(board: str, settings: dict[str, Any], wiring: dict[str, int | None], cards: bytes) -> str:
    return sha256(json.dumps([board, settings, wiring], sort_keys=True).encode() + cards).hexdigest().upper()


def groups_in(rules: list[list[Any]]) -> int:
    """The groups that any of these rules or fares names."""
    return sum({rule[0] for rule in rules})  # each names one group, which is one bit


def _settings(site: Site, door: Door) -> dict[str, Any]:
    config = site.config
    site.groups.mask(config.groups)  # creates those that are new
    windows = config.schedules | {ALWAYS: times.parse_windows("daily")}
    used = sorted({name for name in (door.free_access, door.pin, *(name for _, name in door.allow)) if name})
    index: dict[str | None, int] = {name: number for number, name in enumerate(used)}
    is_newer = "keypad" in door.settings or "mode" in door.settings or "exit_sensor" in door.wiring
    settings: dict[str, Any] = {
        "format": _FORMAT if is_newer else FIRST_FORMAT,
        "site": site.id,
        "name": door.name,
        "number": site.doors.number(door.name),
        "kind": door.kind,
        "secrets": [[g.number, g.door_secret.hex(), g.last_day] for g in site.accepted_generations()],
        "rules": [[_mask(site, door, "allow", group), index.get(name)] for group, name in door.allow],
        "schedules": [[list(window) for window in windows[name]] for name in used],
        "holidays": [day for span in config.holidays for day in span] if used else [],
        "offsets": list(times.offset_table(config.zone)),
        "free": index.get(door.free_access),
    }
    if door.pin:
        settings["pin"] = index[door.pin]
    if site.lockdown:
        settings["lockdown"] = True
    if door.kind == TURNSTILE:
        if settings["number"] > MAX_TURNSTILE_NUMBER:
            advice = f"only a site's first {MAX_TURNSTILE_NUMBER} doors can be turnstiles; reuse an old name."
            raise mistake(f"doors.{door.name}.kind", advice)
        settings["fares"] = [[_mask(site, door, "fares", group), fare] for group, fare in door.fares.items()]
        settings["forgiven"] = 0 if door.settings["passback"] == "off" else site.forgiven
    if uplink := network.door_settings(site, door.name):
        settings["network"] = uplink
    if config.carry_blocks:
        from tapgate_tools.site import carried_blocks  # loads the cryptography

        settings["blocks"] = carried_blocks.signed(site).hex()
    return settings | door.settings


def _mask(site: Site, door: Door, key: str, group: str) -> int:
    if mask := site.groups.bit(group):
        return mask
    advice = did_you_mean(group, [EVERYONE, *site.groups.names()], f'add groups = ["{group}"] at the top')
    raise mistake(f"doors.{door.name}.{key}.{group}", f"there is no such group; {advice}")
