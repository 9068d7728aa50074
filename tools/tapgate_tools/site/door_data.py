"""Everything that a door is sent. Whatever can be worked out on the PC is worked out here."""

import json
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from tapgate import cardlist
from tapgate_tools.site import Site, card_list, network, times
from tapgate_tools.site.door_config import ALWAYS, TURNSTILE, Door
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.names import did_you_mean
from tapgate_tools.site.table import mistake

_FORMAT = 1


@dataclass(frozen=True, repr=False)  # the settings hold keys
class DoorData:
    board: str
    settings: dict[str, Any]
    wiring: dict[str, int | None]
    cards: bytes
    digest: str  # changes when any of the above does
    left_out: int = 0  # listed cards that did not fit in `max_cards`

    def public_settings(self) -> dict[str, Any]:
        """The settings and the wiring, with passwords and the secret of each key generation left out."""
        generations = [[number, last_day] for number, _, last_day in self.settings["secrets"]]
        public = self.settings | {"secrets": generations, "wiring": self.wiring}
        if "network" in public:
            public["network"] = network.without_passwords(public["network"])
        return public


def build(site: Site, name: str, max_cards: int | None = None) -> DoorData:
    """Refuses too many listed cards. Given `max_cards`, it leaves listed cards out instead, never a block."""
    door = site.door(name)
    settings = _settings(site, door)
    entries, left_out = card_list.select(site, door, groups_in(settings["rules"]), max_cards)
    cards = cardlist.pack(entries)
    digest = sha256(json.dumps([door.board, settings, door.wiring], sort_keys=True).encode() + cards)
    return DoorData(door.board, settings, door.wiring, cards, digest.hexdigest().upper(), left_out)


def groups_in(rules: list[list[Any]]) -> int:
    """The groups that any of these rules or fares names."""
    return sum({rule[0] for rule in rules})  # each names one group, which is one bit


def _settings(site: Site, door: Door) -> dict[str, Any]:
    config = site.config
    site.groups.mask(config.groups)  # creates those that are new
    windows = config.schedules | {ALWAYS: times.parse_windows("daily")}
    used = sorted({name for name in (door.free_access, *(name for _, name in door.allow)) if name})
    index: dict[str | None, int] = {name: number for number, name in enumerate(used)}
    settings = {
        "format": _FORMAT,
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
    if door.kind == TURNSTILE:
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
