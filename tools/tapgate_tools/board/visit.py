"""One visit to a door with a cable: what `tapgate flash` and `tapgate sync` do."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from zlib import crc32

from tapgate_tools import shell
from tapgate_tools.board import clock, install, journal, release
from tapgate_tools.board.compiler import source_name
from tapgate_tools.board.connection import PATIENCE_S, Console, connected, stopped
from tapgate_tools.board.identity import identify
from tapgate_tools.board.install import Progress, no_progress
from tapgate_tools.board.release import LINK, Release
from tapgate_tools.board.remote import Board
from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, links
from tapgate_tools.site.door_data import FIRST_FORMAT, DoorData

_START_LINE = rb"tapgate running ([^\r\n]*)\r?\n|>>> "  # the prompt comes if main.py ends


@dataclass
class Outcome:
    changed: bool = False
    events: int = 0
    warnings: list[str] = field(default_factory=list)


class Visit:
    def __init__(
        self, site: Site, data: DoorData, progress: Progress = no_progress, now: clock.Now = time.time
    ) -> None:
        self._site = site
        self._data = data
        self._door: str = data.settings["name"]
        self._progress = progress
        self._now = now
        self._outcome = Outcome()
        self._is_done = False

    def run(self, console: Console, with_firmware: bool) -> Outcome:
        self._is_done = False
        with connected(console):
            while not self._is_done:
                with stopped(console):
                    before, after = self._update(console, with_firmware)
                if not starts(console, after):
                    raise ToolError(_go_back(console, before, after))
        record(self._site, self._data, after.number)
        return self._outcome

    def _update(self, console: Console, with_firmware: bool) -> tuple[Release | None, Release]:
        identity = identify(console, self._data.board)
        if identity.advice:
            self._warn(f"This board runs {identity.version}; {identity.advice}.")
        built = release.build(self._data, identity.architecture).expecting(self._site.cards.families())
        board = Board(console)
        releases = board.releases()
        if any(found.manifest["format"] > release.FORMAT for found in releases):
            raise ToolError("A newer tapgate set this board up; upgrade tapgate on this PC.")
        owner = releases[0] if releases else None
        running = admitting(board, releases)
        new = built if with_firmware else self._for_present_firmware(owner, running, built)
        if owner and owner.is_same_door(new):
            self._check_keys(board, releases)
            if not running:
                self._warn("The door's files were damaged, so it let nobody in; they are being replaced.")
            elif wrong_clock := clock.how_far_off(clock.read_clock(console, running), self._now):
                self._warn(wrong_clock)
        install.check_room(board, running, new)
        new = self._numbered(new, releases, running)

        # Every refusal is above: from here on the board changes.
        self._site.doors.doubt(self._door)  # until the visit has ended well
        self._site.versions.add(self._door, self._data.version(new.number))
        if not (owner and owner.is_same_door(new)):
            board.remove({LINK} & board.sizes.keys())  # first, or it could take the other door's updates
        if running and running.firmware != new.firmware and not install.fits_at_once(board, running, new):
            # The firmware goes first, and the data once the door has been seen to start with it.
            halfway = running.with_firmware_of(new)
            install.install_start_files(board)
            install.install(board, running, halfway, progress=self._progress)
            return running, halfway
        if owner and not owner.is_same_door(new):
            self._take_over(board, owner)
        else:
            self._collect(board, self._door)
        if new.firmware == built.firmware:
            install.install_start_files(board)
        last_sync = self._site.doors.last_sync(self._door)
        self._outcome.changed = not (
            running and running.firmware == new.firmware and running.has_data_of(new)
        )
        install.install(board, running, new, last_sync.cards if last_sync else b"", self._progress)
        self._give_link(board, new, is_ours=new.firmware == built.firmware)
        if self._data.wiring["sda"] is not None and not clock.set_ds3231(console, new, self._now):
            self._warn("The DS3231 does not answer, so a power cut will lose the time; check its wiring.")
        clock.set_clock(console, self._now)
        self._is_done = True
        return running, new

    def _numbered(self, new: Release, releases: list[Release], running: Release | None) -> Release:
        """Above every update that the board has had or that may still be on its way to it."""
        last = self._site.versions.next_number(self._door) - 1
        if running and running.number >= last and new.numbered(running.number) == running == releases[0]:
            return new.numbered(running.number)
        return new.numbered(max([last, *(found.number for found in releases)]) + 1)

    def _give_link(self, board: Board, new: Release, is_ours: bool) -> None:
        site, door = self._site, self._door
        site.doors.note(door, list_room=install.list_room(board, new))
        site.doors.note(door, firmware=source_name() if is_ours else "other")
        if not new.takes_updates:
            links.cut(site, door)
            return
        present = board.read(LINK) or b""
        link = links.claimed(site, door, present)
        if not (link and link.encode() == present and link.generation == site.generations[0].number):
            link = links.fresh(site, door)
            board.replace(LINK, link.encode())
        links.record(site, door, link)

    def _for_present_firmware(self, owner: Release | None, running: Release | None, new: Release) -> Release:
        advice = shell.command("flash", self._door)
        if owner and not owner.is_same_door(new):
            whose = f"the door {owner.door}" if owner.site == self._site.id else "another site"
            raise ToolError(
                f"This board belongs to {whose}; connect the right one, or take it over with {advice}."
            )
        if not owner or owner.manifest["format"] != release.FORMAT:
            raise ToolError(f"This board has no working tapgate firmware; run {advice}.")
        if not running:
            return new  # whatever is damaged, the firmware included
        if self._site.lockdown and not running.takes_updates:
            raise ToolError(f"This door's firmware is too old for a lockdown; run {advice}.")
        if not running.can_run(new.manifest["kind"]):
            return new
        if self._data.settings["format"] != FIRST_FORMAT and not running.takes_updates:
            self._warn(
                "The door's firmware is too old for its keypad, mode or sensor, so that is renewed too."
            )
            return new
        if running.firmware != new.firmware:
            self._warn(f"The door runs other firmware than this tapgate has; {advice} changes it.")
        return new.with_firmware_of(running)

    def _check_keys(self, board: Board, releases: list[Release]) -> None:
        """Keys are replaced because they were stolen, so they must not come back."""
        paths = ((found.manifest["settings"], found.checksums) for found in releases)
        whole = (text for path, crcs in paths if crc32(text := board.read(path) or b"") == crcs[path])
        text = next(whole, b"")
        if text and json.loads(text)["secrets"][0][0] > self._data.settings["secrets"][0][0]:
            raise ToolError(
                "The door has newer keys than this site, which may be an old copy; use the newer copy, "
                "or run `tapgate keys replace` until this is no longer so."
            )

    def _take_over(self, board: Board, owner: Release) -> None:
        if owner.site == self._site.id:
            self._site.doors.doubt(owner.door)
            self._collect(board, owner.door)
            self._warn(f"This board was the door {owner.door}; its events so far are logged under that name.")
        else:
            # Holder numbers mean other people there.
            journal.start_afresh(board)
            board.remove(path for path in board.sizes if path.startswith("state/"))
            self._warn("This board belonged to another site; its events so far are left out of this log.")

    def _collect(self, board: Board, door: str) -> None:
        self._outcome.events, went_back = journal.collect(board, self._site.events, door, self._progress)
        if went_back:
            self._warn(
                "The door's event numbers went back, so some events may be lost; was its flash changed?"
            )

    def _warn(self, sentence: str) -> None:
        self._outcome.warnings.append(sentence)


def record(site: Site, data: DoorData, number: int) -> None:
    """Call this once a door runs on a release of `data`."""
    with site.transaction():
        site.versions.confirm(data.settings["name"], data.version(number))
        site.record_sync(data.settings["name"], data)


def files_for_blank_board(site: Site, data: DoorData, modules: Mapping[str, bytes]) -> dict[str, bytes]:
    """What a flash would leave on a new board, by path, for a simulated one. The site notes it as flashed."""
    door = data.settings["name"]
    new = release.assemble(data, modules).expecting(site.cards.families())
    new = new.numbered(site.versions.next_number(door))
    link = links.fresh(site, door)
    with site.transaction():
        links.record(site, door, link)
        record(site, data, new.number)
    return new.all_files() | {LINK: link.encode(), journal.ID_PATH: journal.random_id(0).encode()}


def owner_of(console: Console) -> Release | None:
    """The release on a board that cannot say so while it runs."""
    with stopped(console):
        releases = Board(console).releases()
    console.wait_for(_START_LINE, PATIENCE_S)
    return releases[0] if releases else None


def admitting(board: Board, releases: list[Release]) -> Release | None:
    """The release that main.py would let people in with: a whole one that has the newest data."""
    if not release.decode(board.read(release.CURRENT) or b""):
        return None
    return next((found for found in releases if found.has_data_of(releases[0]) and board.holds(found)), None)


def starts(console: Console, expected: Release) -> bool:
    said = console.wait_for(_START_LINE, 2 * PATIENCE_S)
    names = " ".join(expected.manifest[key] for key in ("firmware", "settings", "cards"))
    return bool(said and said[1] == names.encode())


def _go_back(console: Console, before: Release | None, failed: Release) -> str:
    """Left in place, a release that is whole but cannot start would later be kept as the good one."""
    if before and before != failed and before.is_same_door(failed):
        with stopped(console):
            Board(console).replace(release.CURRENT, before.encode())
        if starts(console, before):
            return "The door did not start with the changes and runs as before; try `tapgate doctor`."
    return "The door did not start; watch it restart with `mpremote repl` and Ctrl-D to see why."
