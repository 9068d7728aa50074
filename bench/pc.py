"""Time and memory of the command line on the PC.

Each figure is a whole `tapgate` process, start-up included. Where the time is far above the CPU
time, something else was using the machine.
"""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

from bench.table import Table, at_most, spread
from tapgate.journal_format import Event
from tapgate_tools.sheets.reading import MAX_FILE_BYTES
from tapgate_tools.sheets.workbook import MAX_UNPACKED_BYTES
from tapgate_tools.site import Site, times
from tapgate_tools.site.people import Person

_SIZES = (20_000, 200_000)
_EVENTS = 1_000_000
_HOLDERS = 1_000
_FIRST_DAY = date(2027, 1, 1)
_GROUPS = ("staff", "staff workshop", "cleaners", "")
_REPEATS = 5
_IMPORT_S, _IMPORT_MB, _TENFOLD_TIME, _QUERY_S, _HELP_S = 5, 200, 12, 1, 0.3

_Row = tuple[str, ...]

# A child inherits its parent's peak memory, so a small process in between does the measuring.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stderr=subprocess.STDOUT)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak, status, file=sys.stderr)
"""


class _Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def _row(name: str, runs: Sequence[_Run], *verdicts: str) -> _Row:
    seconds, cpu_seconds, megabytes = zip(*runs, strict=True)
    return name, spread(seconds, 2), spread(cpu_seconds, 2), f"{max(megabytes):.0f}", "; ".join(verdicts)


def _tapgate(*args: object, expect: str, status: int = 0) -> _Run:
    """A run counts only if it did its work, which `expect` in its output shows."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable, "-m", "tapgate_tools", *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, cpu_seconds, peak, found_status = done.stderr.split()
    if int(found_status) != status or expect not in done.stdout:
        raise RuntimeError(f"tapgate {args} should have said {expect!r}, not {done.stdout[-500:]!r}")
    return _Run(float(seconds), float(cpu_seconds), int(peak) / 1e6)


def _people_rows(size: int) -> Iterator[tuple[object, ...]]:
    yield "name", "uid", "groups", "valid_from", "valid_until"
    for number in range(size):
        scattered = (number + 1) * 0x9E3779B1 % 2**32  # distinct, and in no order that helps an index
        start = _FIRST_DAY + timedelta(days=number % 365)
        name = f"Zoë {scattered % 9973} Müller {number}"
        yield name, f"04A1B2{scattered:08X}", _GROUPS[number % 4], start, start + timedelta(days=365)


def _write_people(path: Path, size: int) -> None:
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(_people_rows(size))
        return
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in _people_rows(size):
        sheet.append(row)
    book.save(path)


def _imports(folder: Path) -> Iterator[_Row]:
    for kind in "csv", "xlsx":
        small, large = (_import(folder / f"{size}.{kind}", size) for size in _SIZES)
        limits = at_most(_IMPORT_S, small.seconds, "s"), at_most(_IMPORT_MB, small.megabytes, "MB")
        yield _row(f"Import {_SIZES[0]:,} people, {kind}", [small], *limits)
        growth = large.seconds / small.seconds
        name = f"Import {_SIZES[1]:,} people, {kind}: {growth:.1f} times as long"
        yield _row(name, [large], at_most(_TENFOLD_TIME, growth, "times"))


def _mirror(folder: Path) -> _Row:
    """Next month's export over last month's: one in twenty has gone, one has lapsed, and all have renewed."""
    site, path, size = folder / "site-mirror", folder / "members.csv", _SIZES[0]
    Site.create(site)
    for month in 0, 1:
        with path.open("w", encoding="utf-8", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(
                ("User ID", "Name", "Card UID", "Groups", "Email", "Member since", "Renewal due", "Status")
            )
            for number, (name, uid, groups, start, _) in enumerate(islice(_people_rows(size), 1, None)):
                if not month or number % 20:
                    status = "Lapsed" if month and number % 20 == 1 else "Active"
                    rows.writerow(
                        (
                            number,
                            name,
                            uid,
                            groups,
                            f"{number}@example.org",
                            start,
                            f"2099-0{month + 1}-28",
                            status,
                        )
                    )
        expect = f"{month * size // 20:,} missing and shut out"
        run = _tapgate("--site", site, "people", "import", path, "--mirror", expect=expect)
    limits = at_most(_IMPORT_S, run.seconds, "s"), at_most(_IMPORT_MB, run.megabytes, "MB")
    return _row(f"Import with `--mirror` over {size:,} people, all changed", [run], *limits)


def _import(path: Path, size: int) -> _Run:
    _write_people(path, size)
    site = path.with_name(f"site-{path.name}")
    Site.create(site)
    return _tapgate("--site", site, "people", "import", path, expect=f"{size:,} added")


def _repeated(name: str, limit_s: float, *args: object, expect: str) -> _Row:
    runs = [_tapgate(*args, expect=expect) for _ in range(_REPEATS)]
    return _row(name, runs, at_most(limit_s, max(runs).seconds, "s"))


def year_of_events() -> Iterator[Event]:
    """One every half minute for about a year. One in 47 is a refusal."""
    start = times.day_number(_FIRST_DAY) * 86_400
    for number in range(_EVENTS):
        event = Event("granted") if number % 47 else Event("denied", "expired")
        event.number, event.time, event.timed = number, start + 30 * number, True
        event.holder = number % _HOLDERS + 1
        event.uid = event.holder.to_bytes(4, "big")
        yield event


def _queries(folder: Path) -> Iterator[_Row]:
    Site.create(folder)
    with Site.open(folder) as site:
        site.people.save_all([Person(f"Member {number}") for number in range(_HOLDERS)])
        site.events.add("main", "bench", year_of_events())
    for name, options, expect in (
        ("one person", ["--person", "Member 7"], "Member 7"),
        (
            "one door on one day",
            ["--door", "main", "--since", "2027-06-01", "--until", "2027-06-01"],
            "06-01",
        ),
        ("a month's refusals", ["--denied", "--since", "2027-06-01", "--until", "2027-06-30"], "expired"),
        ("all refusals, about 21,000 rows", ["--denied"], "expired"),
        ("one person's attendance", ["--attendance", "--person", "Member 7"], "Member 7"),
    ):
        label = f"Query {_EVENTS:,} events: {name}"
        yield _repeated(label, _QUERY_S, "--site", folder, "log", *options, expect=expect)


def _refusals(folder: Path) -> Iterator[_Row]:
    Site.create(folder)
    large, packed = folder / "large.csv", folder / "packed.xlsx"
    with large.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with (
        ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as member,
    ):
        for _ in range(MAX_UNPACKED_BYTES // 10**6 + 1):
            member.write(b" " * 10**6)
    for name, path, limit in (
        ("a file above", large, "100 MB"),
        ("a workbook that unpacks past", packed, "1 GB"),
    ):
        run = _tapgate("--site", folder, "people", "import", path, expect=limit, status=1)
        yield _row(f"Refuse {name} {limit}", [run])


def measure() -> Table:
    print("Running the command line", file=sys.stderr)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [
            *_imports(folder),
            _mirror(folder),
            *_queries(folder / "log"),
            *_refusals(folder / "refusals"),
        ]
    rows.append(_repeated("`tapgate --help`", _HELP_S, "--help", expect="Usage"))
    return Table(("Command", "Time, s", "CPU time, s", "Memory, MB", "Budget"), rows)
