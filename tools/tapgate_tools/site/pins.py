"""Who a door that asks for a PIN would refuse for the lack of one."""

from tapgate.credential import EVERYONE
from tapgate_tools.site import Site, cards
from tapgate_tools.site.door_config import Door
from tapgate_tools.site.people import Person


def lacking(site: Site, door: Door) -> list[str]:
    """The names of those whom the door admits, and who have a card with no PIN."""
    if not door.pin:
        return []
    admitted, rights, today = _admitted(site, door), site.people.rights(), site.today()
    holders = {
        card.holder
        for card in site.cards.all()
        if card.state == cards.CURRENT and not card.has_pin and (own := rights.get(card.holder))
        if (own.groups | EVERYONE) & admitted and own.last_day >= today
    }
    return [person.name for person in site.people.all() if person.holder in holders]


def doors_asking(site: Site, person: Person) -> list[str]:
    """The doors that admit this person and may ask for a PIN."""
    groups = site.groups.mask(person.groups) | EVERYONE
    return [door.name for door in site.config.doors.values() if door.pin and groups & _admitted(site, door)]


def _admitted(site: Site, door: Door) -> int:
    return sum({site.groups.bit(group) or 0 for group, _ in door.allow})
