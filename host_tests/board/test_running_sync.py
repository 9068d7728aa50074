"""`tapgate sync` with a door that goes on running, on real MicroPython."""

from unittest.mock import patch

from bench.unix_door import list_cards
from host_tests.board.rig import BUTTON, LOCK, MAIN_DOOR
from host_tests.site.rig import blank_card
from tapgate_tools.demo.cable import plug_in
from tapgate_tools.hub.cable import Line


def sync_without_a_name(door):
    with patch("tapgate_tools.cli.board.Console", lambda port: plug_in(door)):
        return door.office.run("sync")


def test_a_whole_list_new_keys_and_a_zone_arrive_while_cards_and_the_exit_are_served(door, card):
    with door.office.open() as site:
        list_cards(site, 200)
    door.office.write_toml("uid_lists = true\n" + MAIN_DOOR, "Australia/Sydney")
    door.office.run("keys", "replace", "--until", "2099-01-01")
    door.office.enrol("Bob", bob := blank_card(2))
    requests, send = [], Line.send

    def meanwhile(line, message):
        requests.append(message)
        door.device.present(card if len(requests) == 4 else None)
        door.ground(BUTTON, len(requests) == 7)
        send(line, message)

    with patch.object(Line, "send", meanwhile):
        assert "updated" in sync_without_a_name(door)
    assert (LOCK, 1) in door.edges
    assert [row["event"] for row in door.logged("granted", "exit", "stopped")] == ["granted", "exit"]
    for _ in range(2):
        door.run(3100)
        assert door.tap(bob) == "open"
        door.power_cycle()
    assert not door.office.json("status")[0]["behind"]


def test_a_stopped_door_says_which_it_is_too(door, card):
    door.office.run("door", "add", "back")
    door.office.run("revoke", "Ada")
    door.stop()
    assert "main is running: updated" in sync_without_a_name(door)
    door.run(300)
    assert door.tap(card) == "revoked"


def test_lost_and_damaged_lines_are_sent_again(door, card):
    door.office.run("revoke", "Ada")
    lines, type_line = [], door.type

    def badly(line):
        lines.append(line)
        if len(lines) != 3:
            type_line(line[:9] + line[13:] if len(lines) == 5 else line)

    with patch.object(door, "type", badly):
        door.visit("sync")
    assert (door.tap(card), door.logged("stopped")) == ("revoked", [])


def test_a_damaged_key_or_journal_id_is_mended_by_stopping_the_door(door, card):
    for path in "link", "journal/id":
        door.edit(lambda board, path=path: board.write(path, board.read(path)[:-1] + b"z"))
        door.office.run("people", "revoke" if path == "link" else "restore", "Ada")
        door.visit("sync")
        assert door.tap(card) == ("revoked" if path == "link" else "open")
    assert not [event for event in door.events() if event.reason == "crash"]
