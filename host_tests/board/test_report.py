import json

import pytest

from host_tests.board.rig import LOCK, MAIN_DOOR
from host_tests.site.rig import blank_card
from tapgate_tools.board.report import without_values
from tapgate_tools.sim.module import SimModule

CRASH = 'Traceback (most recent call last):\r\n  File "tapgate/tap.py", line 7, in read\r\n'


def report_of(board, **whose):
    path = board.office.root / "report.json"
    status, _ = board.attempt("doctor", "--report", path, **whose)
    return status, json.loads(path.read_text())


def replies(report):
    return {(row["command"], row["status"]): row for row in report["reader"]["replies"]}


def test_a_report_has_versions_heap_faults_and_the_crash(door, card):
    module, door.device = door.device, SimModule(address=1, wide=True, key4=False)
    door.run(2000)
    door.device = module
    door.run(3000)
    door.order("raise KeyError('Ada')")
    door.run(7000)
    files = door.files()
    status, report = report_of(door)
    assert (status, report["finished"]) == (0, True)
    assert report["versions"]["firmware"] == door.manifest()["firmware"]
    assert "MicroPython" in report["versions"]["micropython"]
    assert report["heap"]["used"] > 50_000  # the door's, which a soft reset would have freed
    assert ("fault", "reader") in [(fault["event"], fault["reason"]) for fault in report["faults"]]
    assert report["crash"][-1] == "KeyError"
    assert any('controller.py", line ' in line for line in report["crash"])
    assert {"check": "key4", "status": "ok"} in report["checks"]
    assert (LOCK, 1) not in door.edges
    assert door.files() == files
    assert door.tap(card) == "open"


def test_a_blank_card_gives_the_times_of_a_tap_before_any_flash(blank):
    blank.device = SimModule(key4=False)
    blank.device.present(blank_card(1))
    status, report = report_of(blank)
    assert (status, report["finished"], report["versions"]["firmware"]) == (1, True, None)
    assert len(report["reader"]["model"]) == 4
    read, poll = replies(report)["4B", "ok"], replies(report)["46", "ok"]
    assert read["count"] == 5
    assert read["median_us"] == pytest.approx(24 * 87, abs=200)  # its bytes at 115200 baud
    assert poll["most_us"] < read["least_us"]


def test_it_holds_no_key_name_or_uid(door, card):
    door.tap(card)
    door.device.present(card)
    door.office.write_toml(MAIN_DOOR.replace("main", "Vault"))  # so that the advice names a door
    text = json.dumps(report_of(door, door="Vault")[1]).lower()
    with door.office.open() as site:
        secrets = [site.id, site.generations[0].door_secret.hex()]
    for private in '"ada', "vault", "main", card.uid.hex(), *secrets:
        assert private.lower() not in text


def test_it_is_saved_when_the_checks_break_off_and_replaces_only_a_report(blank):
    assert report_of(blank)[1]["finished"]
    blank.office.write_toml(MAIN_DOOR + 'board = "esp32"')
    status, report = report_of(blank)
    assert (status, report["finished"]) == (1, False)
    assert "RP2040" in report["board"]
    keys = blank.office.folder / "keys.json"
    assert "is not a report" in blank.office.refused("doctor", "main", "--report", keys)
    assert "Cannot use" in blank.office.refused("doctor", "main", "--report", keys.parent / "no/such.json")


@pytest.mark.parametrize(
    ("last", "kept"),
    [
        ("ValueError: b'secret'\nAda", "ValueError"),
        ("OSError: [Errno 28] ENOSPC", "OSError: [Errno 28] ENOSPC"),
        ("OSError: 04112233", "OSError"),
        ("MemoryError: memory allocation failed, allocating 512 bytes", None),
    ],
)
def test_an_exception_keeps_only_text_that_is_known_to_be_harmless(last, kept):
    assert without_values(CRASH + last) == [*CRASH.splitlines(), kept or last]
