"""A person with more than one card, at the real controller, with and without a sync."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tests.site.rig import Office, blank_card
from host_tests.site.test_queue import break_off, queue  # noqa: F401
from tapgate_tools.sim.tag import Tag


@pytest.fixture
def cards(office):
    """Ada has the first two, and the door was synced before she had any."""
    office.sync()
    made = [blank_card(number) for number in (1, 2, 3)]
    office.enrol("Ada", made[0])
    office.enrol("Ada", made[1], "--another")
    return made


def taps(office, cards):
    return [office.tap(card) for card in cards]


def uids(office):
    return office.json("people", "show", "Ada")[0]["uids"]


def test_each_opens_until_the_person_is_revoked(office, cards):
    assert uids(office) == ["000A0001", "000A0002"]
    assert taps(office, cards[1::-1] * 2) == ["granted"] * 4
    office.run("revoke", "Ada")
    office.sync()
    assert taps(office, cards[:2]) == ["revoked"] * 2
    office.sync()
    assert {row["person"] for row in office.json("log") if row["uid"]} == {"Ada"}
    assert "is revoked" in office.refused("enrol", "Ada", "--another")


@pytest.mark.parametrize("lost", [0, 1])
def test_a_door_learns_of_a_replacement_and_keeps_the_other_card(office, cards, lost):
    office.enrol("Ada", cards[2], "--replace", cards[lost].uid.hex(":"))
    for _ in range(2):  # before a sync, and after
        assert taps(office, [cards[2], cards[lost], cards[1 - lost]]) == ["granted", "replaced", "granted"]
        office.sync()


def test_a_new_card_with_no_option_replaces_them_all(office, cards):
    assert "replaces 000A0001, 000A0002" in office.enrol("Ada", cards[2])
    office.sync()
    assert taps(office, cards) == ["replaced", "replaced", "granted"]


def test_renewing_one_keeps_the_other_and_gives_it_the_new_rights(office, cards):
    office.enrol("Ada", cards[0], "--until", "2099-01-01")
    assert taps(office, cards[:2]) == ["granted"] * 2
    office.enrol("Ada", cards[0], "--until", "2020-01-01")
    office.sync()
    assert taps(office, cards[:2]) == ["expired"] * 2


def test_one_card_is_revoked_and_found_again(office, cards):
    assert "000A0001, 000A0002" in office.refused("revoke", "Ada", "--card", "000A0003")
    office.run("revoke", "Ada", "--card", "000a0002")
    office.run("people", "restore", "Ada")
    office.sync()
    assert taps(office, cards[:2]) == ["granted", "revoked"]
    office.run("people", "restore", "Ada", "--card", "000A0002")
    office.sync()
    assert taps(office, cards[:2]) == ["granted"] * 2
    office.run("revoke", "Ada", "--card", "000A0002")
    office.enrol("Ada", cards[2], "--another")
    assert "has been replaced" in office.refused("people", "restore", "Ada", "--card", "000A0002")


def test_two_tags_count_their_reads_apart(office):
    tags = [Tag(bytes((4, 1, 2, 3, 4, 5, last))) for last in (1, 2)]
    office.enrol("Ada", tags[0])
    office.enrol("Ada", tags[1], "--another")
    office.sync()
    assert taps(office, [tags[0]] * 4 + [tags[1], tags[0]]) == ["granted"] * 6


def test_the_queue_gives_new_keys_to_each_card(office, cards, queue):  # noqa: F811
    office.run("keys", "replace", "--until", "now")
    queue(*cards[:2])
    assert "Everyone has a card" in office.run("enrol")
    office.sync()
    assert taps(office, cards[:2]) == ["granted"] * 2


@pytest.mark.parametrize(("options", "left"), [(["--another"], 3), (["--replace", "000A0001"], 2), ([], 1)])
def test_the_queue_finishes_what_was_begun(office, cards, queue, monkeypatch, options, left):  # noqa: F811
    break_off(office, monkeypatch, "Ada", cards[2], *options)
    queue(cards[2])
    office.run("enrol")
    assert uids(office) == ["000A0001", "000A0002", "000A0003"][-left:]


def test_the_queue_skips_by_name_and_at_enter(office, monkeypatch):
    def enter_then_a_card(reader):
        yield None
        office.desk.present(blank_card(1))
        yield reader.wait_for_card()

    monkeypatch.setattr("tapgate_tools.cli.issuing.taps", enter_then_a_card)
    for name in "Ada", "Bo", "Cleo":
        office.run("people", "add", name)
    assert "2 people were skipped" in office.run("enrol", "--skip", "Ada")
    assert [row["uid"] for row in office.json("people", "list")] == [None, None, "000A0001"]


steps = st.tuples(
    st.sampled_from(["plain", "another", "another", "list", "replace", "lose", "sync"]), st.integers(0, 3)
)


@settings(max_examples=settings().max_examples // 5)
@given(st.lists(steps, min_size=3, max_size=8))
def test_after_any_history_a_valid_card_opens_and_a_synced_door_takes_no_other(history):
    with TemporaryDirectory() as folder:
        office = Office(Path(folder))
        cards = [blank_card(number) for number in range(4)]
        office.run("people", "add", "Ada")
        office.sync()
        held, listed = [], set()
        for step, number in history:
            if step == "sync":
                office.sync()
            elif step == "lose":
                if number in held:
                    office.run("revoke", "Ada", "--card", cards[number].uid.hex())
                    held.remove(number)
            else:
                options, keep = ["--another", *["--uid-only"] * (step == "list")], held
                if step == "plain":
                    options, keep = [], held if number in held else []
                elif step == "replace" and held:
                    options, keep = ["--replace", cards[held[0]].uid.hex()], held[1:]
                office.enrol("Ada", cards[number], *options)
                held = [*(other for other in keep if other != number), number]
                listed = listed | {number} if step == "list" else listed - {number}
                assert all(office.tap(cards[own]) == "granted" for own in held[::-1] if own not in listed)
        office.sync()
        assert {number for number, card in enumerate(cards) if office.tap(card) == "granted"} == set(held)
        office.close()


def test_a_card_that_was_written_again_is_shown_once(office, cards):
    office.enrol("Ada", cards[0], "--until", "2099-01-01")
    shown = office.run("people", "show", "Ada")
    assert (shown.count("000A0001"), shown.count("current"), shown.count("replaced")) == (1, 2, 0)
