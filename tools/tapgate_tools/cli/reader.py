"""`tapgate reader ...`: getting a reader module to work."""

import re
from contextlib import suppress
from enum import StrEnum
from itertools import count, islice
from typing import Annotated

import typer

from m102.errors import NoReply
from m102.module import PROBE_MS
from m102.reader import Reader
from tapgate_tools.cli.options import JsonOption, ReaderOption
from tapgate_tools.cli.output import print_json, print_table, say, warn
from tapgate_tools.desk import ports
from tapgate_tools.desk.scan import TRIED, Scan
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_module, open_reader, unconnected_module

app = typer.Typer(help="Find, inspect and set up reader modules.", rich_markup_mode=None)

_ADDRESS_FORMS = "up to three decimal digits, or four hex digits as `info` shows them"
_BROADCAST = 0xFFFF


def _parse_address(given: str | int) -> int:
    text = str(given)
    if re.fullmatch(r"[0-9]{1,3}", text):
        return int(text)
    if re.fullmatch(r"[0-9a-f]{4}|0x[0-9a-f]{1,4}", text.lower()):
        return int(text, 16)
    raise typer.BadParameter(f"an address is {_ADDRESS_FORMS}")


AddressOption = Annotated[
    int,
    typer.Option(
        "--address",
        parser=_parse_address,
        metavar="ADDRESS",
        show_default=False,
        help=f"Which module on a bus: {_ADDRESS_FORMS}. Default: the only one.",
    ),
]


class Light(StrEnum):
    on = "on"
    off = "off"


def _shown(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else value


@app.command()
def info(reader: ReaderOption = None, at: AddressOption = 0, as_json: JsonOption = False) -> None:
    """Show the reader's model, serial number, address and rate, and whether it has key4."""
    with open_reader(reader, at) as desk:
        facts = desk.info()
    if as_json:
        print_json([facts])
        return
    for name, value in facts.items():
        say(f"{name:<8} {_shown(value)}")


@app.command()
def scan(
    reader: ReaderOption = None,
    up_to: Annotated[int, typer.Option(min=0, max=0xFFFE, help="The last bus address to try.")] = 16,
    as_json: JsonOption = False,
) -> None:
    """Look for modules at every rate, on every USB serial port or the one named."""
    specs = [reader] if reader else list(filter(ports.may_probe, ports.candidates()))
    if not specs:
        raise ports.nothing_found()
    found, failures = [], []
    for spec in specs:
        try:
            found += _scan_port(spec, up_to)
        except ToolError as error:
            failures.append(str(error))
    for failure in failures if found else failures[:-1]:
        warn(failure)
    if not found:
        raise ToolError(failures[-1])
    if as_json:
        print_json(found)
    else:
        headings = [name.replace("_", " ") for name in found[0]]
        print_table(headings, [[_shown(value) for value in facts.values()] for facts in found])


def _scan_port(spec: str, last_address: int) -> list[dict[str, object]]:
    with unconnected_module(spec) as port, port.talking():
        search = Scan(port)
        modules = search.modules(last_address)
    if not modules:
        raise ToolError(f"No module answers on {spec} at {TRIED}. {search.advice()}")
    return modules


@app.command()
def watch(
    reader: ReaderOption = None,
    at: AddressOption = 0,
    limit: Annotated[int | None, typer.Option("--count", min=1, help="Stop after this many cards.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Print each card's UID and type as it arrives, until Ctrl-C."""
    with open_reader(reader, at) as desk, suppress(KeyboardInterrupt):
        card = None
        for _ in islice(count(), limit):
            if card:
                desk.wait_for_removal(card)
            card = desk.wait_for_card(None)
            uid = card.uid.hex().upper()
            if as_json:
                print_json([{"uid": uid, "type": card.kind}])
            else:
                say(f"{uid}  {card.kind}")


@app.command()
def set_address(
    new: Annotated[
        int,
        typer.Argument(
            parser=_parse_address, help=f"The new address: {_ADDRESS_FORMS}. 0 is for a lone module."
        ),
    ],
    reader: ReaderOption = None,
    at: AddressOption = 0,
) -> None:
    """Give a module its address on an RS485 bus."""
    if new == _BROADCAST:
        raise ToolError("FFFF is the broadcast address; choose one from 0001 to FFFE.")
    with open_module(reader, at) as desk, desk.talking():
        module = desk.module
        old = module.get_address()
        if new not in (0, old) and _is_taken(module, new):
            raise ToolError(f"Another module already has address {new:04X}; choose a different one.")
        module.address = 0 if old == _BROADCAST else old  # so that no other module hears it
        module.set_address(new)
        module.address = new
        if module.get_address() != new:
            raise ToolError(f"The module did not keep address {new:04X}; this model may have a fixed one.")
    say(f"The address was {old:04X} and is now {new:04X} ({new} in site.toml).")


def _is_taken(module: Reader, wanted: int) -> bool:
    other = Reader(module.link, wanted)
    with suppress(NoReply):
        other.connect(timeout_ms=PROBE_MS)
        return True
    return False


@app.command()
def beep(
    ms: Annotated[int, typer.Argument(min=10, max=2550, help="How long, in milliseconds.")] = 200,
    reader: ReaderOption = None,
    at: AddressOption = 0,
) -> None:
    """Sound the module's buzzer."""
    with open_module(reader, at) as desk, desk.talking():
        desk.module.beep(ms)


@app.command()
def led(
    number: Annotated[int, typer.Argument(min=1, max=2, help="LED 1 or 2.")],
    state: Light,
    reader: ReaderOption = None,
    at: AddressOption = 0,
) -> None:
    """Switch one of the module's two LEDs."""
    with open_module(reader, at) as desk, desk.talking():
        desk.module.set_led(number, state is Light.on)
