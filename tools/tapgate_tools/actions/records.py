"""People, cards and doors with the keys that `--json` and the API give."""

from dataclasses import asdict
from datetime import date, datetime

from tapgate_tools.site import Site, cards, door_data, pins, status, times
from tapgate_tools.site.cards import CardRecord
from tapgate_tools.site.people import Person
from tapgate_tools.site.status import DoorStatus


def person_record(person: Person) -> dict[str, object]:
    return {
        "name": person.name,
        "uid": person.uid.hex().upper() if person.uid else None,
        "groups": list(person.groups),
        "valid_from": f"{person.valid_from:%Y-%m-%d}" if person.valid_from else None,
        "valid_until": f"{person.valid_until:%Y-%m-%d}" if person.valid_until else None,
        "revoked": person.revoked,
        "partial_number": person.partial.text if person.partial else None,
        "id": person.id,
        "uids": [uid.hex().upper() for uid in person.uids],
        "from_time": _time_of(person.valid_from),
        "until_time": _time_of(person.valid_until),
    }


def _time_of(limit: date | None) -> str | None:
    return f"{limit:%H:%M}" if isinstance(limit, datetime) else None


def card_record(card: CardRecord) -> dict[str, object]:
    state = "unfinished" if card.state == cards.PENDING else "revoked" if card.lost else card.state
    pin = {"pin": True} if card.has_pin else {}
    return {"uid": card.uid.hex().upper(), "type": card.family or "listed", "state": state, **pin}


def door_record(site: Site, name: str, door: DoorStatus) -> dict[str, object]:
    record = {"door": name} | asdict(door) | {"synced": times.iso_time(door.synced, site.config.zone)}
    return record | ({"without_pin": pins.lacking(site, site.door(name))} if site.door(name).pin else {})


def door_records(site: Site) -> list[dict[str, object]]:
    lists: door_data.Lists = {}
    return [door_record(site, name, status.of_door(site, name, lists)) for name in site.config.doors]
