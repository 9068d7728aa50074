"""Loading a courier card with the doors' updates, and storing what it brings back."""

from tapgate import carried, messages
from tapgate.layout import DESFIRE
from tapgate_tools import shell
from tapgate_tools.actions.report import Report
from tapgate_tools.desk import courier, desfire
from tapgate_tools.desk.reader import Card, DeskReader
from tapgate_tools.errors import ToolError
from tapgate_tools.hub import packing, reports
from tapgate_tools.hub.channel import Channel
from tapgate_tools.site import Site, carried_blocks, door_data, links, status
from tapgate_tools.text import count


def write(site: Site, desk: DeskReader, card: Card) -> Report:
    """Make a blank card a courier, or load one anew. What doors left on it is stored first."""
    _refuse_a_member(site, desk, card)
    blocks = carried_blocks.signed(site) if site.config.carry_blocks else b""
    blocks = blocks if blocks and any(carried.parts(blocks)) else b""
    if not any(links.current(site, door) for door in site.config.doors):
        raise ToolError("No door has firmware that takes a courier yet; run `tapgate flash DOOR` first.")
    report = Report()
    with courier.opened(desk, card, make=True) as opened:
        _store(site, {address: left for address, left in (opened.reports() or {}).items() if left}, report)
        with site.transaction():
            round_ = packing.plan(site, opened.size, blocks)
            loads = [stop.issue(site) for stop in round_.stops if stop.is_aboard]
            site.changes.note("loaded a courier", card.uid.hex().upper())
        opened.load(loads, blocks)
    desk.announce("Courier loaded", ok=True)
    _describe(round_, report)
    if blocks and not all(stop.is_aboard for stop in round_.stops if stop.is_behind):
        report.lines.append("The doors that were left out still learn the newest blocks from it.")
    report.lines.append("Hold it to each door until it beeps three times, then run `tapgate courier read`.")
    return report


def read(site: Site, desk: DeskReader, card: Card) -> Report:
    """Store the receipts and events. The card stays as it is, so this is safe to repeat."""
    _refuse_a_member(site, desk, card)
    with courier.opened(desk, card, make=False) as opened:
        left = opened.reports()
    if left is None:
        raise ToolError("This courier was never fully loaded; run `tapgate courier write` again.")
    if left and not any(links.door_at(site, address) for address in left):
        raise ToolError("This courier is for the doors of another site; read it there, or load it anew.")
    report = Report()
    _store(site, left, report)
    desk.announce("Courier read", ok=not report.warnings)
    return report


def _refuse_a_member(site: Site, desk: DeskReader, card: Card) -> None:
    """Doors go by a listed UID, blocked or not, before they look for a courier."""
    is_members = site.cards.in_use(card.uid) or any(not old.issue for old in site.cards.with_uid(card.uid))
    if not is_members and card.family == DESFIRE:
        with desfire.talking(desk) as chip:
            is_members = desfire.select(chip)
    if is_members:
        raise ToolError("This is, or was, a member's card, so it cannot be a courier; use a blank card.")


def _describe(round_: packing.Round, report: Report) -> None:
    for stop in round_.stops:
        door, sync = stop.door, shell.command("sync", stop.door)
        if stop.is_aboard:
            what = (
                "no update" if not stop.is_behind else "its update" if stop.is_whole else "part of its update"
            )
            report.lines.append(f"{door}: {what}, and room for {count(stop.events, 'event')}.")
        if stop.needs_restart:
            report.warnings.append(f"{door} has new wiring or options, which only {sync} can bring.")
        elif stop.needs_list and not stop.is_whole:
            report.warnings.append(f"{door} needs its whole list, which no courier holds; run {sync}.")
        elif stop.is_behind and not (stop.is_aboard and stop.is_whole):
            report.warnings.append(
                f"For {door}, {_left_out(stop)} did not fit; read the courier and load it again after this"
                f" round, use a larger card, or run {sync}."
            )
    for door in round_.unreachable:
        report.warnings.append(f"{door} takes no courier until it has had {shell.command('flash', door)}.")


def _left_out(stop: packing.Stop) -> str:
    blocks, update = len(stop.blocks_left()), stop.update
    others = len(update.cards_left) - blocks
    parts = [count(blocks, "block")] * bool(blocks) + [count(others, "other card")] * bool(others)
    parts += ["the settings"] * bool(update.settings_left)
    return " and ".join(parts) if parts and stop.is_aboard else "the update"


def _store(site: Site, left: dict[bytes, bytes], result: Report) -> None:
    for address, message in left.items():
        if not (door := links.door_at(site, address)):
            continue
        link = links.claimed(site, door, message)
        report = Channel(link).report(message) if link else None
        if not message:
            result.lines.append(f"{door}: no receipt; the courier has not been there, or left too early.")
        elif not report:
            result.warnings.append(
                f"What {door} left is damaged or out of date; hold the courier to it again."
            )
        else:
            with site.transaction():
                if not reports.is_stale(site, door, report):
                    surprise = reports.take_receipt(site, door, report, door_data.as_last_sent(site, door))
                    result.warnings += [surprise] if surprise else []
                events = reports.take_events(site, door, report)
            state = "still behind" if door in status.doors_behind(site) else "up to date"
            waiting = max(0, report.end - reports.next_event(site, report.journal_id))
            more = f", and {waiting:,} more at the door" if waiting else ""
            result.lines.append(f"{door}: {state}, {count(len(events), 'new event')}{more}.")
            if report.result in (messages.REFUSED, messages.FAILED):
                result.warnings.append(
                    f"{door} could not store its update; run {shell.command('sync', door)}."
                )
