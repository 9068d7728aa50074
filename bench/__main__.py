"""Measure speed and memory. docs/speed.md explains the figures."""

import argparse
import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from bench import codec, pages, pc, size, unix_wire, week
from bench.table import Table, put_in
from tapgate_tools.board.unix_port import micropython_command
from tapgate_tools.broker import mosquitto

_DOCS = Path(__file__).parent.parent / "docs"
_ON_PICO = ("taps", "lists", "passages", "air", "loop", "codec", "profile", "running", "carry")
_ANYWHERE = {"size": size.measure, "pc": pc.measure, "pages": pages.measure, "week": week.measure}
_ON_UNIX_PORT = {"taps": unix_wire.measure, "codec": codec.on_unix_port}
_ON_BROKER = ("online", "doors")


def main() -> None:
    every_part = (*_ON_PICO, *_ON_BROKER, *_ANYWHERE)
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(every_part)}; all unless given")
    parser.add_argument("--write", action="store_true", help="put the tables and the chart in docs/")
    options = parser.parse_args()
    parts = options.parts or every_part
    if unknown := set(parts) - set(every_part):
        parser.error(f"there is no part called {min(unknown)!r}; choose from {', '.join(every_part)}")
    image = os.environ.get("PICO_UF2")
    if image and not Path(image).is_file():
        sys.exit(f"PICO_UF2 names {image}, which is not a file; give it a MicroPython image for the Pico.")
    left_out = [] if image else [part for part in parts if part in _ON_PICO]
    if left_out and options.write:
        sys.exit("The page holds the emulated Pico's figures; set PICO_UF2 to write them.")
    if set(parts) - {"pc", "pages", "week"} and micropython_command() is None:
        sys.exit(
            "Every part but pc, pages and week needs the MicroPython unix port; put `micropython` on PATH."
        )

    makers: dict[str, Callable[[], Table]] = _ANYWHERE | (_on_pico() if image else _ON_UNIX_PORT)
    makers |= _on_broker([part for part in parts if part in _ON_BROKER])
    for part in filter(makers.__contains__, parts):
        table = makers[part]()
        print(f"## {part}\n\n{table}\n", flush=True)
        if options.write:
            _write(part, table)
    print("Where two figures stand together, they are the median and, in brackets, the worst case.")
    if left_out:
        print(
            f"Left out, since they need the emulated Pico: its figures for {', '.join(left_out)}. "
            "Set PICO_UF2 to an image from micropython.org/download/RPI_PICO."
        )


def _on_pico() -> dict[str, Callable[[], Table]]:
    from bench import carry, figures, running  # they need the emulator

    apart = {"codec": codec.on_pico, "running": running.running, "carry": carry.measure}
    return {part: apart.get(part) or getattr(figures, part) for part in _ON_PICO}


def _on_broker(parts: list[str]) -> dict[str, Callable[[], Table]]:
    makers = {}
    for part in parts:
        if mosquitto.find() is None:
            print(f"Left out, since it needs Mosquitto: {part}.")
        elif part == "doors":
            makers[part] = import_module("bench.many_doors").measure
        elif "PICO_W_UF2" in os.environ:
            makers[part] = import_module("bench.online").measure
        else:
            print(f"Left out: {part}. Set PICO_W_UF2 to an image from micropython.org/download/RPI_PICO_W.")
    return makers


def _write(part: str, table: Table) -> None:
    page = _DOCS / "speed.md"
    page.write_text(put_in(page.read_text("utf-8"), part, table), "utf-8")
    if part == "taps":
        from bench.figures import tap_chart

        (_DOCS / "img/speed.svg").write_text(tap_chart(), "utf-8")


main()
