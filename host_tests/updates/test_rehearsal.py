"""`--port sim`."""

import pytest

from host_tests.site.rig import Office, blank_card
from host_tests.updates.rig import MAIN_DOOR
from tapgate_tools.site import presence


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    office.enrol("Ada", blank_card(1))
    return office


def test_flash_sync_and_log_need_no_hardware(office):
    assert "flash DOOR --port sim" in office.attempt("sync", "--port", "sim")[2]
    assert "main is running: updated" in office.run("flash", "main", "--port", "sim")
    office.run("revoke", "Ada")
    assert office.json("status")[0]["still_admits"] == ["Ada"]
    assert "updated" in office.run("sync", "--port", "sim")
    assert "nothing to change" in office.run("sync", "main", "--port", "sim")
    assert "up to date" in office.run("status")
    assert "simulated" in office.run("status")
    assert {row["event"] for row in office.json("log")} == {"started"}
    office.write_toml(MAIN_DOOR + "entry_reader = 1\nexit_reader = 2")
    assert "restarts" in office.attempt("sync", "--port", "sim")[2]
    assert not office.json("status")[0]["behind"]


def test_it_never_takes_the_place_of_a_real_board(office):
    office.sync()
    office.close()
    assert "has a real board" in office.refused("flash", "main", "--port", "sim")


def test_a_board_that_the_hub_runs_is_not_run_a_second_time(office):
    office.run("flash", "main", "--port", "sim")
    presence.write(office.folder, {"main": presence.DoorState(*[False] * 6)})
    for command in "flash", "sync":
        assert "stop `tapgate serve`" in office.attempt(command, "main", "--port", "sim")[2]


def test_nobody_is_told_to_sync_a_stolen_board(office):
    office.run("door", "add", "shed")
    for door in "main", "shed":
        office.run("flash", door, "--port", "sim")
    assert "`tapgate sync DOOR`: shed." in office.run("keys", "replace", "--stolen", "main", "--until", "now")
    assert "`tapgate sync DOOR`: shed." in office.run("keys", "retire", "--until", "now")
    assert "main: its board was stolen; run `tapgate flash main` on a new one." in office.run("status")
    office.run("flash", "main", "--port", "sim")
    assert "main: up to date" in office.run("status")
