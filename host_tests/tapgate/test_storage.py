"""The journal, the card list and the door's memory; and a door whose flash fails."""

import errno
import io
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tapgate.rig import enrolled
from tapgate import cardlist, journal_format
from tapgate.credential import EVERYONE, MAX_HOLDER, Credential
from tapgate.events import EVENTS, REASONS
from tapgate.journal import Journal
from tapgate.journal_format import RECORD_SIZE, Event
from tapgate.storage import Storage
from tapgate_tools.sim.bus import Bus
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.module import SimModule

uids = st.sampled_from([4, 7, 10]).flatmap(lambda size: st.binary(min_size=size, max_size=size))
days = st.integers(0, 0xFFFF)
credentials = st.builds(
    Credential, st.integers(0, MAX_HOLDER), st.integers(0, 255), st.integers(0, EVERYONE - 1), days, days
)


def on_flash(folder):
    """Every record by number; None where it is damaged."""
    found = {}
    for path in (Path(folder) / "journal").glob("*.j1"):
        first, data = journal_format.first_number(path.name), path.read_bytes()
        for at in range(0, len(data), RECORD_SIZE):
            number = first + at // RECORD_SIZE
            found[number] = journal_format.unpack(data[at : at + RECORD_SIZE], number)
    return dict(sorted(found.items()))


def stamped(time):
    event = Event("granted")
    event.time = time
    return event


def failing(*_):
    raise OSError(errno.ENOSPC, "full")


@given(
    st.fixed_dictionaries(
        {
            "name": st.sampled_from(EVENTS),
            "reason": st.sampled_from(REASONS),
            "direction": st.integers(0, 1),
            "number": st.integers(0, 2**30),
            "time": st.integers(0, 2**32 - 1),
            "timed": st.booleans(),
            "uid": st.just(b"") | uids,
            "holder": st.integers(0, MAX_HOLDER),
            "amount": st.integers(0, 0xFFFFFF),
            "balance": st.none() | st.integers(0, 0xFFFFFF),
            "sequence": st.integers(0, 255),
        }
    ),
    st.integers(0, 255),
)
def test_a_record_keeps_its_event_and_shows_any_damage(fields, bit):
    event = Event("granted")
    vars(event).update(fields)
    record = journal_format.pack(event)
    assert vars(journal_format.unpack(record, event.number)) == fields
    assert journal_format.unpack(record, event.number + 1) is None
    assert (
        journal_format.unpack((int.from_bytes(record) ^ 1 << bit).to_bytes(RECORD_SIZE), event.number) is None
    )


def test_ten_times_the_capacity_keeps_the_newest_in_bounded_space(tmp_path):
    journal = Journal(Storage(str(tmp_path)))
    for number in range(102_400 + 77):
        journal.add(stamped(number))
        if number % 40 == 0:
            journal.flush()
    journal.flush()
    kept = on_flash(tmp_path)
    assert 10_000 <= len(kept) <= 10_668 and len(list((tmp_path / "journal").iterdir())) <= 21
    assert [event.time for event in kept.values()] == list(kept) == list(range(102_477 - len(kept), 102_477))


@given(st.lists(st.tuples(st.sampled_from(["flush", "fail", "reset"]), st.integers(0, 70)), max_size=10))
def test_a_number_on_flash_never_changes_its_event(steps):
    with tempfile.TemporaryDirectory() as folder:
        storage = Storage(folder)
        journal = Journal(storage)
        journal.open()
        known, time = {}, 0
        for step, count in steps:
            for time in range(time + 1, time + 1 + count):  # noqa: B020
                journal.add(stamped(time))
            if step == "reset":
                journal = Journal(storage)
                journal.open()
            elif step == "flush":
                journal.flush()
                assert not count or list(on_flash(folder).values())[-1].time == time
            elif journal.waiting:
                storage.write = failing
                with pytest.raises(OSError, match="full"):
                    journal.flush()
                del storage.write
            for number, event in on_flash(folder).items():
                assert known.setdefault(number, event.time) == event.time
        assert list(known.values()) == sorted(set(known.values()))


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.EIO])
@pytest.mark.parametrize("leaves_a_file", [False, True])
def test_writes_that_keep_failing_do_not_push_the_saved_events_out(tmp_path, error, leaves_a_file):
    storage = Storage(str(tmp_path))
    journal = Journal(storage)
    journal.add(stamped(0))
    journal.flush()

    def fail(path, *_):
        if leaves_a_file:  # as LittleFS does, which makes a file when it is opened
            (tmp_path / path).touch()
        raise OSError(error, "failed")

    storage.write = fail
    for time in range(1, 11_000):
        journal.add(stamped(time))
        if time % 50 == 0:
            with pytest.raises(OSError, match="failed"):
                journal.flush()
    assert list(on_flash(tmp_path)) == [0]
    assert len(list((tmp_path / "journal").iterdir())) == 1 + leaves_a_file
    assert Journal(storage).open().time == 0
    del storage.write
    journal.flush()
    assert on_flash(tmp_path)[10_999].time == 10_999


def test_events_noted_before_the_journal_could_be_read_get_their_true_numbers(tmp_path):
    for times in ((1, 2), (3, 4)):
        journal = Journal(Storage(str(tmp_path)))
        for time in times:
            journal.add(stamped(time))
        assert (
            len(journal.waiting) == 2 * RECORD_SIZE
        )  # packed, so that a full queue cannot fragment the heap
        journal.flush()
    assert {number: event.time for number, event in on_flash(tmp_path).items()} == {0: 1, 1: 2, 2: 3, 3: 4}


@pytest.mark.parametrize("written", [False, True])
def test_ctrl_c_during_a_write_neither_loses_nor_repeats_an_event(door, written):
    rig = door()

    def interrupted(*arguments):
        del rig.storage.write
        if written:
            rig.storage.write(*arguments)
        raise KeyboardInterrupt

    rig.storage.write = interrupted
    with pytest.raises(KeyboardInterrupt):
        rig.tap(enrolled())
    rig.controller.stop()
    assert [event.name for event in on_flash(rig.folder).values()] == ["started", "granted", "stopped"]


@pytest.mark.parametrize("damage", ["flipped", "cut"])
def test_a_damaged_record_costs_only_itself(door, damage):
    rig = door()
    for holder in (1, 2):
        rig.tap(enrolled(holder))
    (segment,) = (rig.folder / "journal").glob("*.j1")
    data = segment.read_bytes()
    segment.write_bytes(data[:-5] if damage == "cut" else data[:-5] + b"\xaa" + data[-4:])
    rig.reset()
    rig.tap(enrolled(3))
    assert [event and event.holder for event in on_flash(rig.folder).values()] == [0, 1, None, 0, 3]


def test_a_busy_door_saves_once_a_minute_and_never_with_a_reply_due(door):
    rig = door(release_ms=100)
    write, writes = rig.storage.write, []

    def watched(*arguments):
        assert not rig.uart.arriving
        writes.append(rig.now_us)
        write(*arguments)

    rig.storage.write = watched
    for _ in range(60):
        rig.tap(enrolled(), rest_ms=700)
        rig.now_us += 4_000_000
        saved = {event.number for event in on_flash(rig.folder).values()}
        assert all(event.number in saved or rig.events[-1].time - event.time <= 60 for event in rig.events)
    assert len(writes) <= 30 + 5


def test_a_full_flash_is_one_fault_and_changes_no_verdict(door):
    rig = door()
    rig.storage.write = failing
    assert [rig.tap(enrolled()), rig.tap(ClassicCard(b"\x01\x02\x03\x04"))] == ["open", "unknown_card"]
    rig.run(11_000)
    rig.press()
    assert rig.released()
    del rig.storage.write
    rig.run(11_000)
    names = [event.name for event in on_flash(rig.folder).values()]
    assert names == ["started", "granted", "fault", "denied", "exit", "recovered"]


def test_an_unreadable_list_refuses_every_card_but_not_the_exit(door):
    outside, inside = SimModule(address=1), SimModule(address=2)
    rig = door(Bus([outside, inside]), readers=[1, 2])
    rig.storage.close()
    rig.controller.tap.cards._file = type("Broken", (), {"seek": failing})()
    assert [rig.tap(enrolled(), outside), rig.tap(enrolled(), inside)] == ["storage", "open"]
    rig.press()
    assert rig.released()


def test_a_door_starts_without_its_journal_or_its_memory(door):
    rig = door()
    rig.tap(enrolled(1, 2))
    shutil.rmtree(rig.folder / "journal")
    (rig.folder / "journal").write_bytes(b"not a folder")
    (rig.folder / "state/issues").write_bytes(b"rubbish")
    rig.reset()
    assert rig.tap(enrolled(1, 2)) == "open"
    assert rig.seen("fault") == [("fault", "storage")]


@given(st.lists(st.tuples(uids, st.integers(0, 3), credentials), max_size=30), uids)
def test_the_list_finds_exactly_a_uids_entries(rows, other):
    cards = cardlist.CardList(io.BytesIO(cardlist.pack([cardlist.Entry(*row) for row in rows])))
    for uid in [other, *(row[0] for row in rows)]:
        found = [(entry.uid, entry.kind, entry.credential) for entry in cards.find(uid)]
        assert sorted(found, key=repr) == sorted((row for row in rows if row[0] == uid), key=repr)


def test_a_look_up_in_20000_cards_reads_little():
    class Counting(io.BytesIO):
        largest = 0

        def read(self, size):
            self.largest = max(self.largest, size)
            return super().read(size)

    listed = [(0x04_00_00_00_00_00_80 + (number << 16)).to_bytes(7) for number in range(20_000)]
    file = Counting(cardlist.pack([cardlist.Entry(uid, 0, Credential(n, 0)) for n, uid in enumerate(listed)]))
    cards = cardlist.CardList(file)
    assert [cards.find(uid)[0].credential.holder for uid in listed] == list(range(20_000))
    assert file.largest < 1500
