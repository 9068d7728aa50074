"""The tables that come from runs on the emulated Pico. A budget is met only if the worst case meets it."""

from collections.abc import Sequence
from statistics import median

from bench import chart, runs
from bench.sites import CLASSIC, DESFIRE, FULL_LIST, LISTED, LONG_UID, NTAG, WITH_ENTRY
from bench.table import Table, at_most, spread
from bench.watched_pico import Sample

_CLASSIC_RATIO, _OTHER_RATIO, _DESFIRE_RATIO, _LIST_RATIO = 1.10, 1.25, 1.30, 1.3
_POLL_GAP_MS = 20
_HEAP_BYTES = 96 * 1024
_BOOT_MS = 1000
_TAP_HEADINGS = ("Tap", "Time, ms", "Wire, ms", "Bytes", "Times the wire", "Budget")


def taps() -> Table:
    rows = [_tap_row(f"Baseline at {baud} baud", runs.baseline(baud)) for baud in (19200, 115200)]
    rows += [
        _tap_row(kind, runs.door().samples[kind], _CLASSIC_RATIO) for kind in (CLASSIC, LONG_UID, WITH_ENTRY)
    ]
    without_key4 = runs.without_key4("door").samples
    rows += [_tap_row(f"{kind}, without key4", some, _CLASSIC_RATIO) for kind, some in without_key4.items()]
    rows.append(
        _tap_row("Classic, full tables", runs.with_full_tables("door").samples[CLASSIC], _CLASSIC_RATIO)
    )
    budgets = {LISTED: None, NTAG: _OTHER_RATIO, DESFIRE: _DESFIRE_RATIO}
    rows += [_tap_row(kind, runs.door().samples[kind], budget) for kind, budget in budgets.items()]
    unexpected = runs.classic_site("door").samples
    rows += [
        _tap_row(f"The first {kind} at a Classic site", unexpected[kind][:1]) for kind in (NTAG, DESFIRE)
    ]
    return Table(_TAP_HEADINGS, rows)


def passages() -> Table:
    samples = _passages() | {
        "Paid passage, Classic, without key4": runs.without_key4("turnstile").samples[CLASSIC],
        "Paid passage, Classic, full tables": runs.with_full_tables("turnstile").samples[CLASSIC],
    }
    rows = [
        _tap_row(name, some, _DESFIRE_RATIO if DESFIRE in name else _OTHER_RATIO)
        for name, some in samples.items()
    ]
    return Table(_TAP_HEADINGS, rows)


def lists() -> Table:
    sizes = (0, FULL_LIST // 10, FULL_LIST)
    rows = []
    for kind in CLASSIC, LONG_UID, WITH_ENTRY, LISTED:
        times = [[sample.ms for sample in runs.door(size).samples.get(kind, [])] for size in sizes]
        ratio = max(times[2]) / median(times[1])
        cells = (spread(some, 2) if some else "" for some in times)
        rows.append((kind, *cells, f"{ratio:.2f}", at_most(_LIST_RATIO, ratio)))
    return Table(("Tap", *(f"{size:,} cards, ms" for size in sizes), "Ten times the list", "Budget"), rows)


def air() -> Table:
    rows = [
        (name, f"{median(s.air_ms for s in some):.1f}", f"{median(s.ms + s.air_ms for s in some):.0f}")
        for name, some in _every_tap().items()
    ]
    return Table(("Tap", "On the air, ms (estimate)", "Whole tap, ms (estimate)"), rows)


def loop() -> Table:
    """A door and a turnstile side by side."""
    both = runs.door(), runs.turnstile()
    full = runs.with_full_tables("door"), runs.with_full_tables("turnstile")
    classic = runs.classic_site("door"), runs.classic_site("turnstile")
    classic_heaps = [[sample.live_heap for sample in run.samples[CLASSIC]] for run in classic]
    idle = [run.idle for run in both if run.idle]
    samples = [[sample for some in run.samples.values() for sample in some] for run in both]

    def row(name: str, values: Sequence[Sequence[float]], digits: int, budget: float | None) -> list[str]:
        verdict = "" if budget is None else at_most(budget, max(map(max, values)))
        return [name, *(spread(some, digits) for some in values), verdict]

    def count(name: str, flags: list[list[bool]]) -> list[str]:
        return [name, *(f"{sum(some)} of {len(some)}" for some in flags), at_most(0, sum(map(sum, flags)))]

    rows = [
        row("Gap between polls, ms", [each.gaps_ms for each in idle], 1, _POLL_GAP_MS),
        row("Longest gap once the lock has moved, ms", [[s.pause_ms for s in x] for x in samples], 0, None),
        row("Bytes allocated per poll", [each.allocated for each in idle], 0, 0),
        row("Bytes allocated per tap", [[s.allocated for s in x] for x in samples], 0, None),
        count("Taps with a collection inside", [[s.collected for s in x] for x in samples]),
        count("Taps with a flash write inside", [[s.wrote_flash for s in x] for x in samples]),
        row("Live heap at a Classic site, bytes", classic_heaps, 0, _HEAP_BYTES),
        row("Live heap with all kinds of card, bytes", [run.live_heap for run in both], 0, _HEAP_BYTES),
        row("The same with full tables, bytes", [run.live_heap for run in full], 0, _HEAP_BYTES),
        row("Power-up to first poll at a Classic site, ms", [[run.boot_ms] for run in classic], 0, _BOOT_MS),
        row(
            "Power-up to first poll with all kinds of card, ms", [[run.boot_ms] for run in both], 0, _BOOT_MS
        ),
        row("The same with full tables, ms", [[run.boot_ms] for run in full], 0, _BOOT_MS),
    ]
    return Table(("Figure", "Door", "Turnstile", "Budget"), rows)


def profile() -> Table:
    rows = []
    for name, some in _every_tap().items():
        worst = max(some, key=lambda sample: sample.ms / sample.wire_ms)
        rows.append((name, ", ".join(f"{command:02X} {ms:.2f}" for command, ms in worst.silences)))
    return Table(("Worst tap", "Each command, and the ms of silence after its reply"), rows)


def tap_chart() -> str:
    shown = {f"Baseline at {baud} baud": runs.baseline(baud) for baud in (19200, 115200)}
    shown |= {f"tapgate: {kind}": runs.door().samples[kind] for kind in (CLASSIC, NTAG, DESFIRE)}
    return chart.draw(
        {name: (median(s.ms for s in some), median(s.wire_ms for s in some)) for name, some in shown.items()}
    )


def _passages() -> dict[str, list[Sample]]:
    return {f"Paid passage, {kind}": some for kind, some in runs.turnstile().samples.items()}


def _every_tap() -> dict[str, list[Sample]]:
    return runs.door().samples | _passages()


def _tap_row(name: str, samples: list[Sample], budget: float | None = None) -> tuple[str, ...]:
    ratios = [sample.ms / sample.wire_ms for sample in samples]
    return (
        name,
        spread((sample.ms for sample in samples), 2),
        spread((sample.wire_ms for sample in samples), 2),
        spread((sample.wire_bytes for sample in samples), 0),
        spread(ratios, 3),
        at_most(budget, max(ratios)) if budget else "",
    )
