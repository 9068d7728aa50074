"""`tapgate card show`, `dump` and `apdu`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from m102 import kinds
from tapgate_tools.cli import statement
from tapgate_tools.cli.hex_text import parse_hex
from tapgate_tools.cli.options import JsonOption, ReaderOption, site_folder
from tapgate_tools.cli.output import count, print_json, say, warn
from tapgate_tools.dumps import Dump, describe, files, owner
from tapgate_tools.dumps.keys import Keys, without_site_keys
from tapgate_tools.dumps.model import spans
from tapgate_tools.dumps.reading import read_card
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site, config

KeyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--key",
        metavar="KEY",
        help="A key or a tag's password in hex, or a file of keys, or a dump that has them. May be repeated.",
    ),
]

_APDU_SIZES = range(4, 262)


@contextmanager
def site_if_any(ctx: typer.Context) -> Iterator[Site | None]:
    """These commands also serve people who have no site."""
    folder = site_folder(ctx)
    if (folder / config.FILE_NAME).is_file():
        with Site.open(folder, lock=False) as site:
            yield site
        return
    if folder != Path():
        warn(f"There is no site in {folder}, so no card is known as the site's.")
    yield None


def keys_to_try(site: Site | None, arguments: list[str] | None) -> Keys:
    keys = Keys(site.keyring if site else [])
    for argument in arguments or []:
        keys.add(argument)
    return keys


def load(file: Path) -> Dump:
    loaded = files.load(file)
    for warning in loaded.warnings:
        warn(warning)
    return loaded


def show(
    ctx: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A dump, in place of a card.")] = None,
    reader: ReaderOption = None,
    key: KeyOption = None,
    show_keys: Annotated[bool, typer.Option("--show-keys", help="Print keys, except the site's.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show a card or a dump: whose it is, and its memory with the access bits in words."""
    if file and reader:
        raise ToolError("Name a dump or give --reader, not both.")
    with site_if_any(ctx) as site:
        keys = keys_to_try(site, key)
        if file:
            memory = load(file)
            facts: dict[str, Any] = (owner.of_dump(site, memory) if site else owner.Owner())._asdict()
        else:
            with open_reader(reader) as desk:
                card = desk.wait_for_card()
                memory = read_card(desk, card, keys)
                facts = (owner.of_card(site, desk, card) if site else owner.Owner())._asdict()
                facts |= statement.purse_report(site, desk, card) if site else {}
    memory, site_blocks = without_site_keys(memory, keys.site)
    uid = memory.uid.hex().upper() if memory.uid else None
    if as_json:
        blocks = [
            describe.shown(memory, block, show_keys, site_blocks) for block in range(len(memory.blocks))
        ]
        contents = {"unread": memory.unread_blocks(), "ndef": describe.ndef_records(memory), "blocks": blocks}
        print_json([{"type": memory.kind, "uid": uid, **facts, **contents}])
        return
    size = f", {count(len(memory.blocks), memory.unit)}" if memory.blocks else ""
    say(f"{memory.kind}, UID {uid or 'unread'}{size}")
    if facts["person"]:
        say(f"Person: {facts['person']} ({facts['state']})")
    if facts["balance"] is not None:
        say(f"Balance: {facts['balance']}")
    statement.print_history(facts.get("history", []))
    for line in describe.memory_map(memory, show_keys, site_blocks):
        say(line)


def dump(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=f"Ending in {', '.join(files.ENDINGS)}.")],
    reader: ReaderOption = None,
    key: KeyOption = None,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="DUMP", help="Convert this dump, and read no card.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Save a card's memory in a file. What cannot be read stays marked as unread."""
    form = files.format_for(file)
    if source and reader:
        raise ToolError("Give --from or --reader, not both.")
    if file.exists() and file.stat().st_size and not force:
        raise ToolError(f"{file} exists already; choose another name, or add --force to replace it.")
    with site_if_any(ctx) as site:
        keys = keys_to_try(site, key)
    if source:
        memory = load(source)
    else:
        with open_reader(reader) as desk:
            memory = read_card(desk, desk.wait_for_card(), keys)
    missing = memory.unread_blocks()
    if memory.blocks and all(cell is None for cells in memory.blocks for cell in cells):
        raise ToolError("No part of this card could be read, so nothing was saved; give its keys with --key.")
    memory, site_blocks = without_site_keys(memory, keys.site)
    files.save(memory, file, form)
    say(f"Saved {count(len(memory.blocks) - len(missing), memory.unit)} ({memory.kind}) in {file}.")
    if missing:
        warn(f"Marked as unread: {spans(memory.unit, missing)}.")
    if site_blocks:
        say("The site's keys were left out; `tapgate card restore` works them out again.")
    if memory.is_classic and memory.lacks_keys() and not form.marks_blocks:
        warn("Zeros stand for the keys that the file lacks. tapgate never writes those; other tools would.")


def apdu(
    commands: Annotated[list[str], typer.Argument(metavar="HEX...", help="One argument for each APDU.")],
    reader: ReaderOption = None,
    as_json: JsonOption = False,
) -> None:
    """Send APDUs to an ISO 14443-4 card in one session, and print each response with its status word."""
    requests = [_parse_apdu(text, number) for number, text in enumerate(commands, 1)]
    with open_reader(reader) as desk:
        card = desk.wait_for_card()
        if card.kind in kinds.SECTORS or card.kind in kinds.PAGES:
            raise ToolError(f"This card ({card.kind}) takes no APDUs; read it with `tapgate card show`.")
        for request in requests:
            response = desk.apdu(request).hex().upper()
            if as_json:
                print_json([{"data": response[:-4], "status": response[-4:]}])
            else:
                say(response)


def _parse_apdu(text: str, number: int) -> bytes:
    request = parse_hex(text)
    if len(request) not in _APDU_SIZES:
        raise ToolError(
            f"APDU {number} is not 4 to 261 bytes; write it like 0084000008, or quote its spaces."
        )
    return request
