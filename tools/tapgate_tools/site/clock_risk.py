"""Which doors would judge cards wrongly after a power cut."""

from tapgate_tools.site import Site, names, presence
from tapgate_tools.site.door_config import ALWAYS, Door
from tapgate_tools.site.groups import EVERYONE


def warning(site: Site, name: str) -> str | None:
    """Every board loses the time with its power, an ESP32 too."""
    door = site.door(name)
    if door.wiring["sda"] is not None or not (needs := _needs_of_the_time(site, door)):
        return None
    on_wifi = site.config.network and door.name in site.config.network.online
    if on_wifi or door.name in (presence.read(site.folder) or ()):
        return f"After a power cut, its {needs} wait for the time from `tapgate serve`; keep that running."
    return (
        f"Warning: it has {needs}, but a power cut stops its clock until the next sync; "
        "fit a DS3231 and set ds3231 = true."
    )


def _needs_of_the_time(site: Site, door: Door) -> str:
    admitted = {names.fold(group) for group, _ in door.allow}
    people = [
        person
        for person in site.people.all()
        if not person.revoked
        and (EVERYONE in admitted or admitted.intersection(map(names.fold, person.groups)))
    ]
    today = site.today()
    needs = {
        "schedules": door.free_access
        or door.pin not in (None, ALWAYS)
        or any(schedule for _, schedule in door.allow),
        "start dates": any((person.days[0], person.minutes[0]) > (today, 0) for person in people),
        "end dates": any(person.valid_until for person in people) or site.accepted_generations()[1:],
        "passback times": door.settings.get("passback") == "timed",
    }
    return " and ".join(need for need, applies in needs.items() if applies)
