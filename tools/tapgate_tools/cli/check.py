"""`tapgate check`: whether someone gets in at a door, and why."""

from typing import Annotated

import typer

from tapgate.credential import Credential
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, say
from tapgate_tools.cli.site_options import DoorArgument, PersonArgument, time_option
from tapgate_tools.site import Site, names, status, times
from tapgate_tools.site.cards import CardRecord
from tapgate_tools.site.door_config import ALWAYS, TURNSTILE, UID, Door
from tapgate_tools.site.groups import EVERYONE
from tapgate_tools.site.people import Person
from tapgate_tools.site.verdict import Judge


def check(
    ctx: typer.Context,
    name: PersonArgument,
    door_name: DoorArgument,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="As in '2027-03-25 18:30', in the site's zone. Default: now."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Say whether a person gets in at a door once it is synced, and why. The door's own code decides."""
    with Site.read(site_folder(ctx)) as site:
        person, door, zone = site.people.get(name), site.door(door_name), site.config.zone
        seconds = times.now() if at is None else times.seconds_of(time_option("--at", at, zone))
        moment = times.moment_of(seconds, zone)
        data = status.wanted_data(site, door.name)
        judge = Judge(data.public_settings(), data.cards, seconds)
        card = site.cards.current(person.holder)
        by_rights = judge.rules.check(Credential(0, 0, site.groups.mask(person.groups), *person.days))
        reason = judge.verdict(card).reason if card else "revoked" if person.revoked else "no_card"
        if as_json:
            answer = {"time": moment.isoformat(), "door": door.name, "person": person.name}
            print_json([answer | {"event": "denied" if reason else "granted", "reason": reason}])
            return

        when = f"at {door.name} on {moment:%a %Y-%m-%d at %H:%M}"
        if reason:
            say(f"{person.name} is refused {when} ({reason}): {_explain(reason, site, door, person, card)}.")
        else:
            say(f"{person.name} gets in {when}: {_explain(None, site, door, person, card)}.")
        if reason in ("no_card", "unknown_card", "old_keys") and not person.revoked:
            outcome = f"still be refused ({by_rights})" if by_rights else "get in"
            say(f"With a card that the door accepts, they would {outcome}.")
        if judge.rules.free:
            first_card = ", once a valid card has been tapped" if door.settings["free_needs_card"] else ""
            say(f"It is free access then, so anyone can walk in{first_card}.")
        if door.kind == TURNSTILE and not reason:
            say("The card's balance and history decide on any fare and anti-passback.")
        last = site.doors.last_sync(door.name)
        if (
            card
            and last
            and bool(Judge(last.settings, last.cards, seconds).verdict(card).reason) != bool(reason)
        ):
            say(f"Until `tapgate sync {door.name}`, the door does the opposite.")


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
    return {
        None: f"the door allows {rules}",
        "outside_hours": f"the door allows only {rules}",
        "wrong_group": f"the door allows none of their groups ({' '.join(person.groups) or 'none'})",
        "expired": f"their last day was {person.valid_until}",
        "not_yet_valid": f"their first day is {person.valid_from}",
        "revoked": "they have been revoked",
        "replaced": "writing their card again broke off; enrol it again",
        "no_card": "they have no card yet",
        "old_keys": "their card has keys that were replaced; enrol it again",
    }.get(reason, "the door's list has no room for their card")
