"""Validity to the minute, on cards and in the list."""

import io
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tapgate.rig import KEYS, NOON, TODAY, enrolled
from tapgate import cardlist, credential
from tapgate.cardlist import CardList, Entry
from tapgate.credential import Credential
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.tag import Tag

UID = bytes.fromhex("04A1021003E580")
EVENING = {"first_day": TODAY, "last_day": TODAY, "minutes": (18 * 60, 21 * 60)}
SIGNER = KEYS.door.signer("classic")
days, minutes = st.integers(0, 0xFFFF), st.integers(0, 1440)
rights = st.builds(
    Credential,
    st.integers(0, 3),
    st.integers(0, 2),
    st.integers(0, 2**29 - 1),
    days,
    days,
    st.tuples(minutes, minutes) | st.just((0, 1440)),
)
GUESTS = {
    "classic": lambda: (enrolled(card=ClassicCard(UID), **EVENING), []),
    "desfire": lambda: (enrolled(card=DesfireCard(UID), **EVENING), []),
    "ntag": lambda: (enrolled(card=Tag(UID), **EVENING), []),
    "listed": lambda: (ClassicCard(UID), [Entry(UID, cardlist.LISTED, Credential(1, 0, **EVENING))]),
    "changed": lambda: (enrolled(card=Tag(UID)), [Entry(UID, cardlist.CURRENT, Credential(1, 1, **EVENING))]),
}


@pytest.mark.parametrize("guest", GUESTS)
def test_a_guest_gets_in_from_the_first_minute_until_the_end_begins(door, guest):
    card, entries = GUESTS[guest]()
    rig, verdicts = door(entries=entries), []
    for minute in (359, 360, 539, 540, 1440 + 400):
        rig.set_clock(NOON + timedelta(minutes=minute, seconds=50))
        rig.sync(entries)
        verdicts.append(rig.tap(card, rest_ms=0))
    assert verdicts == ["not_yet_valid", "open", "open", "expired", "expired"]


@given(rights)
def test_a_credential_keeps_its_minutes_in_a_format_of_their_own(wanted):
    data = credential.encode(wanted, UID, SIGNER)
    assert credential.decode(data, UID, SIGNER) == wanted
    assert data[0] >> 5 == (1 if wanted.minutes == (0, 1440) else 2)


def test_a_card_with_whole_days_is_one_block():
    assert len(credential.encode(Credential(1, 1, last_day=TODAY), UID, SIGNER)) == 16


def test_a_timed_card_without_its_second_block_is_refused():
    data = credential.encode(Credential(1, 1, **EVENING), UID, SIGNER)
    unextended = credential.sign(bytes([data[0] & ~0x10]) + data[1:8], UID, SIGNER)
    assert [credential.decode(cut, UID, SIGNER) for cut in (data[:16], unextended)] == [None, None]


@given(
    st.lists(
        st.tuples(st.sampled_from([cardlist.LISTED, cardlist.CURRENT]), rights),
        max_size=5,
        unique_by=lambda row: (row[1].holder, row[1].issue),
    )
)
def test_the_list_gives_each_entry_its_own_minutes(rows):
    packed = cardlist.pack([Entry(UID, *row) for row in rows])
    changes = CardList(io.BytesIO(cardlist.pack([])), packed[cardlist.ENTRIES_AT :])
    for cards in (CardList(io.BytesIO(packed)), changes):
        found = [(entry.kind, entry.credential) for entry in cards.find(UID)]
        assert sorted(found, key=repr) == sorted(rows, key=repr)
