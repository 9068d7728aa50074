"""What a door takes of its flash."""

from bench import sites
from bench.table import Table, at_most
from bench.unix_door import full_door
from tapgate_tools.board import release
from tapgate_tools.board.compiler import firmware_files
from tapgate_tools.board.models import model, model_names
from tapgate_tools.board.remote import Board
from tapgate_tools.demo.cable import plug_in
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import door_data

_KINDS = ("door", "turnstile")


def measure() -> Table:
    boards: dict[str, list[str]] = {}
    for name in model_names():
        boards.setdefault(model(name).architecture, []).append(name)
    sizes = {
        f"Firmware for {', '.join(names)}": [sum(map(len, firmware_files(chip).values()))] * len(_KINDS)
        for chip, names in boards.items()
    }
    sizes["boot.py and main.py"] = [sum(map(len, release.start_files().values()))] * len(_KINDS)
    with sites.make(sites.FULL_LIST) as (site, _):
        sizes[f"List of {sites.FULL_LIST:,} cards"] = [
            len(door_data.build(site, kind).cards) for kind in _KINDS
        ]
    rows = [(name, *(f"{size:,}" for size in both), "") for name, both in sizes.items()]

    used, totals = zip(*map(_fullest, _KINDS), strict=True)
    name = "Whole blocks on a Pico, with two full lists and a full journal"
    rows.append((name, *(f"{size:,}" for size in used), at_most(totals[0], max(used))))
    return Table(("Bytes on flash", "Door", "Turnstile", "Budget"), rows)


def _fullest(kind: str) -> tuple[int, int]:
    """Bytes used, and bytes in all. A board keeps the list of its last release but one."""
    with sites.make(sites.FULL_LIST - 1) as (site, _), full_door(site, kind, SimModule()) as board:
        console = plug_in(board)
        console.stop_door()
        block_bytes, blocks, free = Board(console).space()
    return (blocks - free) * block_bytes, blocks * block_bytes
