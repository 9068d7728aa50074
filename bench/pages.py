"""Time to answer each of the page's screens in a large site, over HTTP from a whole `tapgate serve`."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import httpx

from bench.pc import year_of_events
from bench.table import Table, at_most, spread
from tapgate_tools.actions import accounts
from tapgate_tools.site import Site, config, door_data
from tapgate_tools.site.people import Person

_PEOPLE = 20_000
_BUDGET_MS = 200
_REPEATS = 10
_PASSWORD = "only a benchmark"
_DOORS = ("main", "workshop", "store")
# A name, an address, and what shows that the page did its work.
_PAGES = (
    ("Doors", "/doors", "Let in"),
    ("A door's hours", "/doors/hours?door=main", "00:00"),
    ("People", "/people", "20,000 people"),
    ("People, searched", "/people?q=muller+1999", "Müller 19999"),
    ("A person", "/people/7", "Let in"),
    ("Would they get in?", "/people/7?door=main&at=2027-06-01T12:00", "gets in"),
    ("Desk, with a card", "/desk?q=muller+1999", "courier"),
    ("Import", "/import", "Drop the list"),
    ("Log, with its chart", "/log", "level-4"),
    ("Log of a person", "/log?person=Zoë+Müller+7", "level-4"),
    ("Log of a door and a month", "/log?door=main&since=2027-06-01&until=2027-06-30", "2027-06-30"),
    ("Log of refusals", "/log?denied=on", "Refused"),
    ("Who changed what", "/log/changes", "revoked"),
)


def _fill(folder: Path) -> None:
    """Every card is listed by UID and every door is behind, which is the most work."""
    Site.create(folder, timezone="Europe/Oslo")
    with Site.open(folder) as site:
        for door in _DOORS[1:]:
            site.rewrite_config(config.with_door(site.config_text(), door, {}))
        site.turn_on_uid_lists()
        site.people.save_all(
            [
                Person(
                    f"Zoë Müller {n}",
                    (n + 1).to_bytes(4, "big"),
                    ("lab",),
                    None,
                    date(2090, 1, 1),
                    id=f"M{n}",
                )
                for n in range(_PEOPLE)
            ]
        )
        site.events.add("main", "bench", year_of_events())
        for door in _DOORS:
            site.record_sync(door, door_data.build(site, door))
        accounts.add(site, "admin", "admin", _PASSWORD)
        site.people.save(replace(site.people.get("M500"), revoked=True))


@contextmanager
def _logged_in(folder: Path) -> Iterator[httpx.Client]:
    command = [sys.executable, "-m", "tapgate_tools", "--site", folder, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen([*command, "--reader", "sim"], stdout=subprocess.PIPE, text=True) as hub:
        try:
            url = next(found[0] for line in hub.stdout or () if (found := re.search(r"http://\S+", line)))
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
                client.post("/login", data={"name": "admin", "password": _PASSWORD})
                yield client
        finally:
            hub.terminate()


def _load_ms(client: httpx.Client, path: str, expect: str) -> float:
    start = time.perf_counter()
    text = client.get(path).text
    if expect not in text:
        raise RuntimeError(f"{path} should have shown {expect!r}")
    return (time.perf_counter() - start) * 1000


def _doors_after_a_change(client: httpx.Client) -> Iterator[tuple[str, str, str]]:
    """The page comes at once, and asks again until the comparison is there."""
    start, loads = time.perf_counter(), [_load_ms(client, "/doors", "Let in")]
    while "It still lets in" not in client.get("/doors").text:
        loads.append(_load_ms(client, "/doors", "Let in"))
        time.sleep(0.2)
        if len(loads) > 300:
            raise RuntimeError("/doors never showed the revoked person")
    yield "Doors, just after a change", spread(loads, 0), at_most(_BUDGET_MS, max(loads), "ms")
    yield "Until it names whom each door still lets in", f"{(time.perf_counter() - start) * 1000:,.0f}", ""


def measure() -> Table:
    print("Loading the page's screens", file=sys.stderr)
    with tempfile.TemporaryDirectory() as name:
        _fill(Path(name))
        with _logged_in(Path(name)) as client:
            rows = list(_doors_after_a_change(client))
            for label, path, expect in _PAGES:
                loads = [_load_ms(client, path, expect) for _ in range(_REPEATS)]
                rows.append((label, spread(loads, 0), at_most(_BUDGET_MS, max(loads), "ms")))
    return Table(("Page", "Time, ms", "Budget"), rows)
