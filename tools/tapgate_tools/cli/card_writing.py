"""`tapgate card restore` and `wipe`."""

from pathlib import Path
from typing import Annotated

import typer

from m102 import access, kinds
from tapgate import courier_format
from tapgate.layout import DESFIRE_APPLICATION
from tapgate_tools.cli.card import KeyOption, keys_to_try, load, site_if_any
from tapgate_tools.cli.options import ReaderOption
from tapgate_tools.cli.output import count, say, warn
from tapgate_tools.desk import Card, DeskReader, desfire
from tapgate_tools.desk.classic import SITE_SECTORS
from tapgate_tools.desk.keys import SiteKeys
from tapgate_tools.dumps import Dump, owner, writing
from tapgate_tools.dumps.keys import with_site_keys
from tapgate_tools.dumps.model import spans
from tapgate_tools.dumps.plan import Plan
from tapgate_tools.dumps.reading import read_card
from tapgate_tools.errors import ToolError
from tapgate_tools.readers import open_reader
from tapgate_tools.site import Site

ForceOption = Annotated[bool, typer.Option("--force", help="Even if the card is in use or holds money.")]
PartialOption = Annotated[
    bool, typer.Option("--partial", help="Write what can be written, and name the rest.")
]


def restore(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A dump in any format.")],
    reader: ReaderOption = None,
    key: KeyOption = None,
    partial: PartialOption = False,
    force: ForceOption = False,
    permanent: Annotated[
        bool, typer.Option("--permanent", help="Also set one-time bits, and access bits that lock for good.")
    ] = False,
    block_0: Annotated[
        bool, typer.Option("--block-0", help="Also write the UID's block, on a Classic card made for that.")
    ] = False,
) -> None:
    """Write a dump to a card. What the dump marks as unread is left as it is on the card."""
    wanted = load(file)
    with site_if_any(ctx) as site:
        keys = keys_to_try(site, key)
        with open_reader(reader) as desk:
            card = desk.wait_for_card()
            if wanted.uid == card.uid:
                wanted = with_site_keys(wanted, keys.site)
            keys.dumps.append(wanted)
            memory = read_card(desk, card, keys)
            plan = writing.plan_restore(memory, wanted, permanent, block_0)
            if site and not force and _touches_site_data(plan, memory):
                _refuse_if_valuable(site, desk, card)
                if (block_0 or wanted.uid == card.uid) and (balance := owner.of_dump(site, wanted).balance):
                    raise ToolError(
                        f"{file} holds a balance of {balance} that no credit would account for; use"
                        " `tapgate card credit`, or add --force."
                    )
            _write(desk, plan, memory, partial)
    if missing := wanted.unread_blocks():
        warn(f"Left alone, being unread in the dump: {spans(wanted.unit, missing)}.")
    if plan.keyless:
        warn(f"Left alone, as the dump lacks a key or password for them: {spans(wanted.unit, plan.keyless)}.")
    if wanted.uid != card.uid and not block_0:
        say(f"The card keeps its own UID, {card.uid.hex().upper()}.")


def wipe(
    ctx: typer.Context,
    reader: ReaderOption = None,
    key: KeyOption = None,
    partial: PartialOption = False,
    force: ForceOption = False,
) -> None:
    """Give a card the factory's contents and keys again. From a DESFire, remove the site's application."""
    with site_if_any(ctx) as site:
        keys = keys_to_try(site, key)
        with open_reader(reader) as desk:
            card = desk.wait_for_card()
            if site and not force:
                _refuse_if_valuable(site, desk, card)
            if card.kind == kinds.DESFIRE:
                _remove_application(desk, card, keys.site)
            else:
                memory = read_card(desk, card, keys)
                _write(desk, writing.plan_wipe(memory), memory, partial)
        person = site.people.by_uid(card.uid) if site else None
    if person and not person.revoked:
        say(f"The site still has this as {person.name}'s card; enrol them again, or revoke them.")


def _touches_site_data(plan: Plan, memory: Dump) -> bool:
    return any(
        not memory.is_classic or write.block == 0 or access.sector_of(write.block) in SITE_SECTORS
        for write in plan.writes
    )


def _refuse_if_valuable(site: Site, desk: DeskReader, card: Card) -> None:
    person, state, balance = owner.of_card(site, desk, card)
    money = f"holds a balance of {balance}"
    if state == owner.CURRENT:
        also = f" and {money}" if balance else ""
        raise ToolError(
            f"This is {person}'s current card{also}, so nothing was written; add --force to go on."
        )
    if balance:
        raise ToolError(f"This card {money}, so nothing was written; add --force to destroy that money.")


def _write(desk: DeskReader, plan: Plan, memory: Dump, partial: bool) -> None:
    if not (partial and plan.writes):
        writing.refuse_obstacles(plan, memory)
    writing.carry_out(desk, plan, memory)
    written = len({write.block for write in plan.writes})
    say(f"Wrote {count(written, memory.unit)}." if written else "Nothing needed writing.")
    for obstacle, blocks in plan.obstacles.items():
        warn(f"Left out {spans(memory.unit, blocks)}: {obstacle.value[0]}.")


def _remove_application(desk: DeskReader, card: Card, keyring: list[SiteKeys]) -> None:
    with desfire.talking(desk) as chip:
        if desfire.select(chip, courier_format.APPLICATION):
            chip.authenticate(0, bytes(16))
            chip.delete_application(courier_format.APPLICATION)
            say("Removed the courier's application. The rest of the card is as it was.")
            return
        if not desfire.open_application(chip, card, keyring):
            raise ToolError("This DESFire has no application of this site, and tapgate removes no other.")
        chip.delete_application(DESFIRE_APPLICATION)
    say("Removed the site's application. The rest of the card is as it was.")
