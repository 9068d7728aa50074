"""Setting a PIN at the desk, and the settings for a keypad and a door that toggles."""

import io

import pytest

from host_tests.site.rig import blank_card
from host_tests.tapgate.test_pin import every_kind
from host_tests.tapgate.test_turnstile import UID

MAIN = '[doors.main]\nallow = { everyone = "always" }\nrelease_seconds = 0.2\n'
WITH_PIN = MAIN + 'keypad = "wiegand"\npin = "always"\n'


@pytest.fixture
def set_pin(office, monkeypatch):
    office.write_toml(WITH_PIN)
    office.sync()

    def run(card, typed, *options, how=office.run):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        office.desk.present(card)
        return how("enrol", "Ada", "--pin", *options)

    return run


def verdict(office, card, keys):
    board, seen = office.board, len(office.board.events)
    board.device.present(card)
    board.run(200)
    board.device.present(None)
    board.type_keys(keys)
    board.run(700)
    (event,) = board.events[seen:]
    return event.reason or event.name


@every_kind
def test_a_pin_needs_no_sync_outlasts_a_renewal_and_can_be_changed(office, set_pin, blank):
    card = blank(UID)
    set_pin(card, "00731946\r\n")
    assert [verdict(office, card, keys) for keys in ("731946#", "00731946#")] == ["wrong_pin", "granted"]
    assert "keeps its PIN" in office.enrol("Ada", card, "--until", "2090-01-01")
    assert verdict(office, card, "00731946#") == "granted"
    set_pin(card, "5555\n")
    assert [verdict(office, card, keys) for keys in ("00731946#", "5555#")] == ["wrong_pin", "granted"]


def test_the_pin_is_stored_and_shown_nowhere(office, set_pin):
    card = blank_card(1)
    said = set_pin(card, "73194682\n")
    verdict(office, card, "73194682#")
    office.sync()
    kept = b"".join(path.read_bytes() for path in office.root.rglob("*") if path.is_file())
    everything = kept + b"".join(card.blocks) + (said + office.run("log")).encode()
    for form in (
        b"73194682",
        bytes.fromhex("73194682"),
        (73194682).to_bytes(4),
        (73194682).to_bytes(4, "little"),
    ):
        assert form not in everything


@pytest.mark.parametrize(
    "typed", ["", "\n", "731\n", "731946820\n", "73a4\n", "73 19\n", "\u0667\u0663\u0661\u0669\n"]
)
def test_what_is_no_pin_is_refused_unquoted(office, set_pin, typed):
    said = set_pin(blank_card(1), typed, how=office.refused)
    assert "PIN" in said and "73" not in said


def test_a_listed_card_cannot_have_a_pin(office, set_pin):
    assert "only listed" in set_pin(blank_card(1), "1234\n", "--uid-only", how=office.refused)


def test_status_and_check_name_those_without_a_pin(office, set_pin):
    set_pin(blank_card(1), "1234\n")
    office.desk.present(blank_card(2))
    assert "enrol --pin Bo" in office.attempt("enrol", "Bo")[2]
    office.enrol("Cy", blank_card(3), "--uid-only")
    office.enrol("Di", blank_card(4))
    office.run("revoke", "Di")
    assert office.json("status")[0]["without_pin"] == ["Bo", "Cy"]
    assert "one to Bo, Cy." in office.run("status")
    assert "(no_pin)" in office.run("check", "Bo", "main")
    assert "asks for their PIN" in office.run("check", "Ada", "main")


def test_a_card_loses_its_pin_with_its_holder_and_with_new_keys(office, set_pin):
    card = blank_card(1)
    set_pin(card, "1234\n")
    office.run("revoke", "Ada")
    office.enrol("Bo", card)
    assert verdict(office, card, "1234#") == "no_pin"
    set_pin(other := blank_card(2), "1234\n")
    office.run("keys", "replace", "--until", "2090-01-01")
    assert "could not be kept" in office.enrol("Ada", other)
    assert office.json("status")[0]["without_pin"] == ["Ada", "Bo"]


@every_kind
def test_a_card_pulled_away_while_it_is_renewed_keeps_its_pin(office, set_pin, blank):
    card = blank(UID)
    set_pin(card, "1234\n")
    before = office.desk.operations
    office.enrol("Ada", card)
    for operation in range(office.desk.operations - before, 0, -4):
        office.desk.present(card)
        office.desk.pull_card(operation, "after")
        office.attempt("enrol", "Ada")
    office.desk.pull_card(0)
    office.enrol("Ada", card)
    assert verdict(office, card, "1234#") == "granted"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('pin = "always"', "needs a keypad"),
        ('keypad = "wiegand"\npin = "nights"', "nights"),
        ('keypad = "wiegand"\npin = "7319"', "when to ask"),
        ('keypad = "wiegand"\npin = 7319', "when to ask"),
        ('keypad = "wiegand"\nboard = "esp32_c3"', "no pins left"),
        ('keypad = "osdp"', "wiegand"),
        ("toggle_minutes = 5", "mode"),
        ('mode = "toggle"\ntoggle_minutes = 0', "toggle_minutes"),
        ('mode = "toggle"\nkind = "turnstile"', "only a door"),
        ('exit_input = "pir"', "sensor"),
    ],
)
def test_a_mistake_in_the_settings_is_named(office, lines, cause):
    office.write_toml(f'[doors.main]\nallow = {{ everyone = "always" }}\n{lines}')
    said = office.refused("status")
    assert cause in said and "7319" not in said
