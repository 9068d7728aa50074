"""Printing. Whatever a person, a card or a file supplied stays text: no markup and no escape codes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice

from tapgate_tools.text import count, plain, sheet_text

__all__ = ["count", "plain", "print_json", "print_table", "progress", "say", "sheet_text", "warn"]

_ROWS_MEASURED = 2000
_encode = json.JSONEncoder().encode


def say(text: str) -> None:
    print(plain(text), flush=True)


def warn(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_json(objects: Iterable[Mapping[str, object]]) -> None:
    sys.stdout.writelines(_encode(item) + "\n" for item in objects)
    sys.stdout.flush()


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns that never wrap. The first rows set the widths, so that a long table streams."""
    from rich.cells import cell_len

    lines = ([plain(cell) for cell in row] for row in chain([headings], rows))
    batch = list(islice(lines, _ROWS_MEASURED))
    widths = [max(map(cell_len, column)) for column in zip(*batch, strict=True)]

    def padded(cell: str, width: int) -> str:
        return cell + " " * (width - cell_len(cell))

    while batch:
        text = (
            "  ".join(map(str.ljust if "".join(line).isascii() else padded, line, widths)).rstrip() + "\n"
            for line in batch
        )
        sys.stdout.write("".join(text))
        batch = list(islice(lines, _ROWS_MEASURED))
    sys.stdout.flush()


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields a function that takes the amount just done."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(escape(plain(label)), total=total)
        yield lambda amount: bar.advance(task, amount)
