"""--from and --until with a time of day."""

import pytest

from host_tests.site.rig import blank_card

EVENING = ("--from", "2097-03-25 18:00", "--until", "2097-03-25 21:00")


def verdicts(office, *times):
    return ["Ada gets in" in office.run("check", "Ada", "main", "--at", f"2097-03-25 {at}") for at in times]


def limits(office):
    (ada,) = office.json("people", "list")
    return [ada[key] for key in ("valid_from", "from_time", "valid_until", "until_time")]


@pytest.mark.parametrize("how", ["enrolled", "listed", "changed"])
def test_a_guest_gets_in_for_those_hours_only(office, how):
    office.enrol(
        "Ada", blank_card(1), *{"enrolled": EVENING, "listed": (*EVENING, "--uid-only")}.get(how, ())
    )
    if how == "changed":
        office.run("people", "change", "Ada", *EVENING)
    assert verdicts(office, "17:59", "18:00", "20:59", "21:00") == [False, True, True, False]
    assert limits(office) == ["2097-03-25", "18:00", "2097-03-25", "21:00"]
    assert "2097-03-25 21:00" in office.run("people", "list")
    assert "access ended 2097-03-25 21:00" in office.attempt("check", "Ada", "main", "--at", "2097-03-26")[1]


def test_a_date_in_place_of_a_time_gives_the_whole_day(office):
    office.enrol("Ada", blank_card(1), *EVENING)
    office.run("people", "change", "Ada", "--until", "2097-03-25")
    assert verdicts(office, "17:59", "23:59") == [False, True]


@pytest.mark.parametrize(
    ("option", "text", "stored"),
    [
        ("--from", "2097-03-25T8:05", ["2097-03-25", "08:05", None, None]),
        ("--from", " 2097-03-25\u00a0 00:00 ", ["2097-03-25", None, None, None]),
        ("--from", "2097-03-25 24:00", ["2097-03-26", None, None, None]),
        ("--from", "2097-03-25 23:30Z", ["2097-03-26", "00:30", None, None]),
        ("--until", "2097-03-26 00:00", [None, None, "2097-03-25", None]),
        ("--until", "2097-03-25 24:00", [None, None, "2097-03-25", None]),
        ("--until", "2097-03-25 21:00:30", [None, None, "2097-03-25", "21:00"]),
    ],
)
def test_times_as_people_write_them(office, option, text, stored):
    office.run("people", "add", "Ada", option, text)
    assert limits(office) == stored


@pytest.mark.parametrize(
    "until", ["2097-03-25 18:00", "2097-03-25 17:00", "2097-03-25 25:00", "2097-03-25 18.30"]
)
def test_an_end_that_is_no_time_or_not_after_the_start_is_refused(office, until):
    assert "2097-03-25" in office.refused(
        "people", "add", "Ada", "--from", "2097-03-25 18:00", "--until", until
    )
