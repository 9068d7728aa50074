"""What a door with one reader and no options has loaded, on real MicroPython."""

from host_tests.board.rig import MAIN_DOOR
from host_tests.site.rig import blank_card

# Whatever is added here costs every door heap.
CORE = "controller edge inputs signals gate door station power clock rules storage memory"
CARDS = "tap credential layout keys challenges cardlist"
LOG = "events recorder journal journal_format"
LISTENING = "cable inbox"
PLAIN_DOOR = set(f"{CORE} {CARDS} {LOG} {LISTENING}".split())
UPDATES = {"messages", "seal", "installer", "receiver"}


def loaded(door):
    seen = len(door.output)
    door.order("import sys; print(*[name[8:] for name in sys.modules if name.startswith('tapgate.')])")
    door.run(50)
    return set(door.output[seen:].decode().split())


def test_a_plain_door_loads_no_option_and_reads_updates_only_when_one_comes(blank):
    blank.office.write_toml(MAIN_DOOR)
    blank.office.enrol("Ada", card := blank_card(1))
    blank.visit("flash")
    blank.press()
    blank.run(3100)
    assert blank.tap(card) == "open"
    assert loaded(blank) == PLAIN_DOOR

    blank.office.run("revoke", "Ada")
    blank.visit("sync")
    assert blank.tap(card) == "revoked"
    assert loaded(blank) == PLAIN_DOOR | UPDATES

    assert blank.tap(blank_card(2)) == "unknown_card"
    assert loaded(blank) == PLAIN_DOOR | UPDATES | {"wallet"}
