"""Whether someone gets in at a door once it is synced, and why. The door's own code decides."""

from datetime import datetime
from typing import NamedTuple

from tapgate.credential import Credential
from tapgate_tools import shell
from tapgate_tools.actions.report import how_it_ended
from tapgate_tools.site import Site, door_data, names, times
from tapgate_tools.site.cards import CardRecord
from tapgate_tools.site.door_config import ALWAYS, TURNSTILE, UID, Door
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.people import Person
from tapgate_tools.site.verdict import Judge


class Answer(NamedTuple):
    moment: datetime
    reason: str | None  # None if they get in
    lines: list[str]


def would_get_in(site: Site, person: Person, door: Door, at: datetime | None = None) -> Answer:
    seconds = times.now() if at is None else times.seconds_of(at)
    moment = times.moment_of(seconds, site.config.zone)
    data = door_data.about(site, door, person.holder)
    judge = Judge(data.public_settings(), data.cards, seconds)
    # A card that gets in, if they have one.
    card = min(site.cards.held(person.holder), key=lambda own: bool(_refusal(judge, own)), default=None)
    by_rights = judge.rules.check(
        Credential(0, 0, site.groups.mask(person.groups), *person.days, person.minutes)
    )
    reason = _refusal(judge, card) if card else "revoked" if person.revoked else "no_card"

    when, why = f"at {door.name} on {moment:%a %Y-%m-%d at %H:%M}", _explain(reason, site, door, person, card)
    lines = [
        f"{person.name} is refused {when} ({reason}): {why}."
        if reason
        else f"{person.name} gets in {when}: {why}."
    ]
    if reason in ("no_card", "unknown_card", "old_keys") and not person.revoked:
        outcome = f"still be refused ({by_rights})" if by_rights else "get in"
        lines.append(f"With a card that the door accepts, they would {outcome}.")
    if judge.rules.needs_pin and not reason:
        lines.append("The door then asks for their PIN.")
    if judge.rules.free:
        first_card = ", once a valid card has been tapped" if door.settings["free_needs_card"] else ""
        lines.append(f"It is free access then, so anyone can walk in{first_card}.")
    if door.kind == TURNSTILE and not reason:
        lines.append("The card's balance and history decide on any fare and anti-passback.")
    last = site.doors.last_sync(door.name)
    if card and last and bool(_refusal(Judge(last.settings, last.cards, seconds), card)) != bool(reason):
        lines.append(f"Until {shell.command('sync', door.name)}, the door does the opposite.")
    return Answer(moment, reason, lines)


def _refusal(judge: Judge, card: CardRecord) -> str | None:
    return judge.verdict(card).reason or ("no_pin" if judge.rules.needs_pin and not card.has_pin else None)


def _explain(reason: str | None, site: Site, door: Door, person: Person, card: CardRecord | None) -> str:
    own = {EVERYONE, *map(names.fold, person.groups)}
    rules = ", ".join(
        f'{group} = "{hours or ALWAYS}"' for group, hours in door.allow if names.fold(group) in own
    )
    if reason == "unknown_card" and card:
        if (card.family or UID) not in door.settings["cards"]:
            return f'"{card.family or UID}" is not among the cards that the door accepts'
        if card.issue:
            reason = "old_keys"
        elif not site.config.uid_lists:
            return "their card is only listed by its UID, and site.toml has uid_lists = false"
    start = "access starts" if person.minutes[0] else "first day is"
    return {
        None: f"the door allows {rules}",
        "outside_hours": f"the door allows only {rules}",
        "wrong_group": f"the door allows none of their groups ({', '.join(person.groups) or 'none'})",
        "expired": f"their {how_it_ended(person)}",
        "not_yet_valid": f"their {start} {person.valid_from}",
        "revoked": "they have been revoked",
        "replaced": "writing their card again broke off; enrol it again",
        "no_pin": "the door asks for a PIN then, and their card has none; enrol it with --pin",
        "no_card": "they have no card yet",
        "old_keys": "their card has keys that were replaced; enrol it again",
    }.get(reason, "the door's list has no room for their card")
