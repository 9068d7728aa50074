"""`--port sim`: a door's simulated board, whose flash is a folder in the site's."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from tapgate_tools import shell
from tapgate_tools.actions import sync
from tapgate_tools.actions.report import Report
from tapgate_tools.board import journal, release, visit
from tapgate_tools.errors import ToolError
from tapgate_tools.hub import once
from tapgate_tools.hub.cable import Line
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.cabled_board import CabledBoard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site, door_data, links, presence
from tapgate_tools.site.door_data import DoorData

_FOLDER = "simulated-boards"
_GREET_S = 2.0


def is_simulated_port(port: str | None) -> bool:
    """`sim`, or `sim:DOOR` where a command has no other way to name the door."""
    return port is not None and port.partition(":")[0] == "sim"


def has_simulated_board(site: Site, door: str) -> bool:
    """False again once a real board has been flashed for the door."""
    link, path = links.current(site, door), _folder(site, door) / release.LINK
    return link is not None and path.is_file() and path.read_bytes() == link.encode()


def door_for(site: Site, port: str, door: str | None = None) -> str:
    """The door that was named, or else the only one with a simulated board."""
    if named := door or port.partition(":")[2]:
        return site.door(named).name
    doors = [name for name in site.config.doors if has_simulated_board(site, name)]
    if not doors:
        raise ToolError("No door has a simulated board yet; run `tapgate flash DOOR --port sim`.")
    if len(doors) > 1:
        raise ToolError(f"Several doors have a simulated board ({', '.join(doors)}); say sim:DOOR.")
    return doors[0]


def rehearse(site: Site, door: str, max_cards: int | None = None, with_firmware: bool = False) -> Report:
    """`tapgate flash` or `tapgate sync`."""
    data = door_data.build(site, door, max_cards)
    warnings = []
    if has_simulated_board(site, door) and door in (presence.read(site.folder) or ()):
        raise ToolError(f"The hub is using the simulated board of {door}; stop `tapgate serve` first.")
    if not with_firmware:
        _check_has_board(site, door)
    elif site.doors.last_sync(door) and not (has_simulated_board(site, door) or links.is_cut(site, door)):
        raise ToolError(f"{door} has a real board, which this would replace; rehearse on a new door or site.")
    last = site.versions.possible(door)[-1:]
    must_restart = with_firmware or last[0].fit != data.fit
    is_new = not last or last[0].digest != data.digest
    if must_restart:
        flash(site, data)
    if must_restart and not with_firmware:
        warnings.append(sync.RESTARTS)
    board = power_up(site, door)
    try:
        header = once.greet(Line(board.serial), _GREET_S)
        outcome = header and sync.while_running(site, data, board.serial, header, warnings)
    finally:
        board.close()
    if not outcome:
        raise _damaged(door)
    outcome.changed |= is_new
    return sync.finished(site, data, max_cards, outcome, warnings)


def flash(site: Site, data: DoorData) -> None:
    """The journal and what the door has learned are kept."""
    folder = _folder(site, data.settings["name"])
    shutil.rmtree(folder / "data", ignore_errors=True)
    folder.parent.mkdir(0o700, exist_ok=True)  # a board's files hold keys
    files = visit.files_for_blank_board(site, data, {})
    if (folder / journal.ID_PATH).exists():
        del files[journal.ID_PATH]
    CabledBoard(folder, SimModule()).write_files(files)


def power_up(site: Site, door: str, in_real_time: bool = False) -> CabledBoard:
    """Close it afterwards. To tap a card, present it to one of its `modules`."""
    _check_has_board(site, door)
    modules = [SimModule(address=address or 0xFFFF) for address in site.door(door).settings["readers"]]
    board = CabledBoard(_folder(site, door), modules[0] if len(modules) == 1 else Bus(modules))
    board.set_clock(datetime.now(UTC))
    try:
        board.power_up(after_cut=False)
    except (OSError, ValueError):
        raise _damaged(door) from None
    if in_real_time:
        board.keep_real_time()
    return board


def _check_has_board(site: Site, door: str) -> None:
    if not has_simulated_board(site, door):
        raise ToolError(f"{door} has no simulated board; run {shell.command('flash --port sim', door)}.")


def _damaged(door: str) -> ToolError:
    return ToolError(f"The simulated board is damaged; run {shell.command('flash --port sim', door)}.")


def _folder(site: Site, door: str) -> Path:
    return site.folder / _FOLDER / links.address(site, door).hex()
