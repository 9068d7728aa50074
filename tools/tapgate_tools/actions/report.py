"""What an action has to say."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from tapgate_tools.site import Site, names, times
from tapgate_tools.site.people import Person


@dataclass
class Report:
    """Whole sentences. They hold names as users typed them, so whoever shows them must escape them."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    person: Person | None = None  # as stored afterwards, if the action was about one person


@contextmanager
def noting_new_groups(site: Site, lines: list[str]) -> Iterator[None]:
    """Adds a line for each group that was created inside it, unless site.toml knew of it."""
    known = {*map(names.fold, [*site.groups.names(), *site.config.groups])}
    known |= {names.fold(group) for door in site.config.doors.values() for group, _ in door.allow}
    yield
    for group in site.groups.names():
        if names.fold(group) not in known:
            lines.append(f"Created the group {group}, with no doors of its own; give it some in site.toml.")


def expiry_warnings(site: Site, person: Person) -> list[str]:
    now = times.moment_of(times.now(), site.config.zone)
    if (person.days[1], person.minutes[1]) <= (site.today(), times.minute_of(now, 0)):
        return [f"Doors will refuse {person.name}, whose {how_it_ended(person)}."]
    return []


def how_it_ended(person: Person) -> str:
    """How someone's access ended, to follow "their"."""
    has_time = person.minutes[1] < times.DAY_MINUTES
    return f"{'access ended' if has_time else 'last day was'} {person.valid_until}"
