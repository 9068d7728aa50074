"""Boards that the first release set up. Its own tools flash them, so these need the project's history."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path
from unittest.mock import patch

import pytest

from bench import unix_door
from host_tests.board.rig import MAIN_DOOR, Door, change_firmware
from host_tests.site.rig import blank_card
from tapgate_tools.board import install, release
from tapgate_tools.board.unix_port import micropython_command

FIRST_RELEASE = "c166ab0"
TURNSTILE = MAIN_DOOR + 'kind = "turnstile"\nfare = 5'
_BUILD = """
import pickle, sys
from tapgate_tools.board import compiler, release
kinds = {kind: compiler.compile_door(sys.argv[1], kind) for kind in ("door", "turnstile")}
pickle.dump((kinds, release.start_files()), sys.stdout.buffer)
"""


@pytest.fixture(scope="module")
def flash_first_release(tmp_path_factory):
    """Flashes a door with the firmware, boot.py and main.py that the first release's own tools make."""
    if micropython_command() is None:
        pytest.skip("needs the MicroPython unix port")
    try:
        words = ["git", "archive", FIRST_RELEASE, "lib", "tools", "firmware"]
        packed = subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the project's git history")
    folder = tmp_path_factory.mktemp("first_release")
    with tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
    environment = os.environ | {"PYTHONPATH": f"{folder}/lib{os.pathsep}{folder}/tools"}
    built = {}

    def build(data, architecture):
        if not built:
            made = subprocess.check_output([sys.executable, "-c", _BUILD, architecture], env=environment)
            built["kinds"], built["start"] = pickle.loads(made)
        return release.assemble(data, built["kinds"][data.settings["kind"]])

    def flash(door):
        with (
            patch.object(release, "build", build),
            patch.object(install, "start_files", lambda: built["start"]),
        ):
            door.visit("flash")
        assert door.manifest()["firmware"] + "/tapgate/app.mpy" in door.files()

    return flash


def test_it_takes_a_sync_and_keeps_its_firmware(blank, card, flash_first_release):
    flash_first_release(blank)
    firmware = blank.manifest()["firmware"]
    assert blank.tap(card) == "open"
    blank.office.run("revoke", "Ada")
    assert "other firmware" in blank.visit("sync")
    assert blank.manifest()["firmware"] == firmware
    assert blank.tap(card) == "revoked"
    assert len(blank.logged("granted")) == 1


def test_a_sync_that_makes_it_a_turnstile_brings_firmware_that_can_be_one(blank, card, flash_first_release):
    flash_first_release(blank)
    blank.office.write_toml(TURNSTILE)
    blank.visit("sync")
    assert blank.tap(card) == "low_balance"


def test_the_new_start_files_fall_back_to_it(blank, card, flash_first_release, monkeypatch):
    flash_first_release(blank)
    old = blank.manifest()["firmware"]
    change_firmware(monkeypatch, b"\nraise MemoryError\n")
    assert "runs as before" in blank.attempt("flash")[1]
    assert blank.manifest()["firmware"] == old
    assert blank.edit(lambda board: board.read("main.py")) == release.start_files()["main.py"]
    assert blank.tap(card) == "open"


@pytest.mark.parametrize(("blocks", "cards"), [(212, 6_700), (352, 20_000)])
def test_a_flash_keeps_a_full_list_the_journal_and_what_the_door_has_learned(
    tmp_path, flash_first_release, monkeypatch, blocks, cards
):
    with Door(tmp_path, blocks) as door:
        card = blank_card(1)
        door.office.enrol("Ada", card)
        with door.office.open() as site:
            unix_door.list_cards(site, cards)
        door.edit(unix_door.fill_journal)
        flash_first_release(door)
        door.edit(lambda board: board.write("state/tickets", b"owed"))
        assert door.tap(card) == "open"
        door.office.run("revoke", "Ada")  # so that the list changes too
        # Firmware that has grown to 120 KB must fit as well.
        size = sum(map(len, release.firmware_files("x64").values()))
        change_firmware(monkeypatch, b"\nBALLAST = b'%s'\n" % (b"x" * max(0, 120_000 - size)))

        assert "updated" in door.visit("flash")
        assert door.tap(card) == "revoked"
        manifest = door.manifest()
        assert manifest["firmware"] + "/modules.bin" in manifest["files"]
        assert door.edit(lambda board: board.sizes[manifest["cards"]]) > 20 * cards
        assert door.edit(lambda board: board.read("state/tickets")) == b"owed"
        door.office.run("people", "restore", "Ada")
        door.visit("sync")
        assert door.tap(card) == "open"
        assert [row["event"] for row in door.logged("granted", "denied")] == ["granted", "denied"]
        assert not door.logged("fault")
