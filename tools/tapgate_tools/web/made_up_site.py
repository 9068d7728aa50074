"""The site of `tapgate demo --web`: a workshop with made-up members, and a week of made-up events."""

from collections.abc import Iterator
from datetime import timedelta
from random import Random

from tapgate.journal_format import Event
from tapgate_tools.actions import accounts, enrol, money, rehearsal
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.site import Site, times
from tapgate_tools.site.accounts import ROLES
from tapgate_tools.site.people import Person

PASSWORD, PIN = "tapgate demo", "1234"

_SETTINGS = """
format = 1
timezone = "{zone}"

[schedules]
evenings = ["mon-fri 17:00-23:00", "sat, sun, holiday 10:00-20:00"]

[doors.front]
allow = {{ everyone = "always" }}
remote_open = true

[doors.workshop]
allow = {{ staff = "always", makers = "evenings" }}
keypad = "wiegand"
pin = "always"
remote_open = true

[doors.sauna]
kind = "turnstile"
allow = {{ everyone = "always" }}
fare = 150
"""
# Name, groups, and the days until their membership ends.
_MEMBERS = (
    ("Amara Okafor", ("staff",), None),
    ("Bjørn Haugen", ("makers",), 200),
    ("Chen Yu", ("makers",), 31),
    ("Dolores Vidal", (), 320),
    ("Emil Novák", ("makers",), -12),
)
_SPARE_CARDS = 2
_CREDIT = 1000
_ENTRIES_BY_HOUR = (0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 3, 2, 4, 3, 2, 3, 5, 8, 11, 9, 5, 2, 1, 0)


def fill(site: Site) -> list[ClassicCard]:
    """Returns the members' cards, and then the spare ones."""
    site.rewrite_config(_SETTINGS.format(zone=site.config.zone.key))
    cards = [ClassicCard(bytes((0x5A, 0xD0, 0, 1 + at))) for at in range(len(_MEMBERS) + _SPARE_CARDS)]
    for number, ((name, groups, days), card) in enumerate(zip(_MEMBERS, cards, strict=False), 101):
        until = None if days is None else times.date_of(site.today() + days)
        enrol.enrol(
            site, *at_desk(card), Person(name, groups=groups, valid_until=until, id=str(number)), pin=PIN
        )
        money.credit(site, *at_desk(card), _CREDIT, lambda sentence: None)
    for role in ROLES:
        accounts.add(site, role, role, PASSWORD)
    for door in site.config.doors:
        rehearsal.rehearse(site, door, with_firmware=True)
    site.events.add("front", "made up", _past_week(site))
    return cards


def _past_week(site: Site) -> Iterator[Event]:
    chance, people = Random(0), [person for person in site.people.all() if person.days[1] >= site.today()]
    now = times.moment_of(times.now(), site.config.zone)
    hours = (now.replace(minute=0, second=0) - timedelta(hours=back) for back in range(1, 7 * 24))
    moments = (
        times.seconds_of(hour) + chance.randrange(3600)
        for hour in hours
        for _ in range(round(_ENTRIES_BY_HOUR[hour.hour] * chance.uniform(0.3, 1.3)))
    )
    for number, moment in enumerate(sorted(moments)):
        event, person = Event("granted"), chance.choice(people)
        event.number, event.time, event.timed = number, moment, True
        event.holder, event.uid = person.holder, person.uids[0]
        yield event
