"""The files in members/ each went wrong once."""

import re
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from openpyxl.styles import Font

from host_tests.sheets.rig import CLEAN, Clerk, workbook
from host_tests.site.rig import blank_card

ADA, BO, BOB = "Ada Example", "Bo Sample", "Bob Sample"


def member_list(name):
    return (Path(__file__).parent / "members" / name).read_bytes()


def table(clerk, *keys):
    return [tuple(person[key] for key in ("name", *keys)) for person in clerk.json("people", "list")]


@pytest.mark.parametrize(
    ("file", "options", "keys", "people"),
    [
        (
            "wild-apricot.csv",
            "",
            "revoked valid_until",
            [
                (ADA, False, "2099-01-10"),
                (BO, True, "2025-05-02"),
                ("Cleo Specimen", True, "2099-02-01"),
                ("Dev Model", True, None),
            ],
        ),
        ("civicrm-leavers.csv", "", "revoked", [(ADA, True), (BO, True)]),
        ("civicrm-leavers.csv", "--column Status=active", "revoked", [(ADA, True), (BO, True)]),
        ("status-lapsed.csv", "", "revoked", [(ADA, False), (BOB, True), ("Cleo Specimen", False)]),
        ("paid-until.csv", "", "valid_until", [(ADA, "2025-01-31")]),
        ("until-de.csv", "", "valid_until", [(ADA, "2027-12-31"), (BOB, "2025-12-31")]),
        ("group-with-space.csv", "", "groups", [(ADA, ["Laser"]), (BO, ["Laser-Waitlist"])]),
        ("namesakes.csv", "", "id", [(ADA, "101"), (ADA, "102")]),
        ("two-cards.json", "", "uids", [(ADA, ["A1B2C3D4", "A1B2C3D5"])]),
        ("member-number.csv", "", "id", [(ADA, "17"), (BOB, "92")]),
        ("subheading.csv", "", "revoked", [(ADA, False), (BOB, True)]),
        (
            "acl-with-names.csv",
            "--uid-format wiegand26 --column frontdoor=group",
            "groups",
            [(ADA, ["front-door"]), (BO, [])],
        ),
        ("card-zero.csv", "--uid-format decimal", "uid", [(ADA, "D37D506C"), (BO, None)]),
        ("long-expired.csv", "", "valid_until", [(ADA, "2000-01-01")]),
        ("start-1998.csv", "", "valid_from valid_until", [(ADA, None, "2027-12-31")]),
    ],
)
def test_the_right_result_and_the_same_again_with_no_options(clerk, file, options, keys, people):
    clerk.take(member_list(file), *options.split())
    assert table(clerk, *keys.split()) == people
    assert f"0 added, 0 changed, {len(people)} unchanged" in clerk.take(member_list(file))


def test_a_phones_uid_is_flagged(clerk):
    assert "phone's random UID" in clerk.take(member_list("random-uid.csv"))


GUEST = member_list("guest-hours.csv").decode()
HOURS = "valid_from", "from_time", "valid_until", "until_time"


@pytest.mark.parametrize(
    "content",
    [
        GUEST,
        "name,from,to\nGus Guest,3/25/2027 6:00 PM,3/25/2027 9:00 PM",
        "name;von;bis\nGus Guest;25.03.2027 18:00 Uhr;25.03.2027 21:00 Uhr",
        "name,from,to\nGus Guest,2027-03-25T17:00:00Z,2027-03-25T16:30:00-03:30",
        "name,From (UTC),To (UTC)\nGus Guest,2027-03-25 17:00,2027-03-25 20:00",
        "name,from,to\nGus Guest,46471.75,46471.875",
        "name,from,to,Paid until\nGus Guest,2027-03-25 18:00,2027-03-25 21:00,2027-03-25",
        workbook(
            [["name", "from", "to"], ["Gus Guest", datetime(2027, 3, 25, 18), datetime(2027, 3, 25, 21)]]
        ),
    ],
)
def test_a_guest_keeps_their_hours(clerk, content):
    clerk.take(content)
    assert table(clerk, *HOURS) == [("Gus Guest", "2027-03-25", "18:00", "2027-03-25", "21:00")]


def test_a_guest_is_let_in_only_then(clerk):
    clerk.write_toml('[doors.main]\nallow = { everyone = "always" }\n')
    clerk.take(GUEST)
    clerk.enrol("Gus Guest", card := blank_card(1))
    granted = []
    for hour, minute in (3, 0), (17, 59), (18, 0), (20, 59), (21, 0):
        clerk.sync(now=datetime(2027, 3, 25, hour, minute, tzinfo=ZoneInfo("Europe/Oslo")))
        granted.append(clerk.tap(card) == "granted")
    assert granted == [False, False, True, True, False]
    clerk.close()


def test_midnight_is_a_whole_day_unless_the_start_has_a_time(clerk):
    clerk.take(
        "name,from,to\nAda,2027-03-25 00:00,2027-03-26 00:00\nBo,2027-03-25 18:00,2027-03-26 00:00\n"
        "Cleo,1998-03-25 18:00,2027-03-26 23:59:59\n"
    )
    assert table(clerk, *HOURS) == [
        ("Ada", "2027-03-25", None, "2027-03-26", None),
        ("Bo", "2027-03-25", "18:00", "2027-03-25", None),
        ("Cleo", None, None, "2027-03-26", None),
    ]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_hours_come_back_from_an_export(clerk, suffix):
    clerk.take(GUEST)
    clerk.run("people", "export", path := clerk.root / f"out{suffix}")
    assert "0 changed, 1 unchanged" in clerk.run("people", "import", path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GUEST.replace("21:00", "17:00"), "put the dates in order"),
        (GUEST.replace("21:00", "25:00"), "no clock shows"),
        ("name,from,to\nGus,18:00,21:00", "put both in one cell"),
        ("name,until,Slot\nGus,2027-03-25,18:00-21:00", "the hours of a visit"),
    ],
)
def test_hours_that_cannot_be_kept_stop_the_import(clerk, content, cause):
    assert cause in clerk.refuse(content)


@pytest.mark.parametrize(
    ("zone", "content", "name"),
    [
        ("Europe/Paris", member_list("western.csv"), "Hélène Échantillon"),
        ("Europe/Oslo", "name\nSøren Ås".encode("cp1252"), "Søren Ås"),
        ("Europe/Prague", "name\nJiří Dvořák".encode("cp1250"), "Jiří Dvořák"),
        ("Asia/Shanghai", "name\n王小明".encode("gbk"), "王小明"),
    ],
)
def test_the_zone_settles_the_code_page(tmp_path, zone, content, name):
    clerk = Clerk(tmp_path, zone)
    assert zone in clerk.take(content)
    assert clerk.column("name")[0] == name


def test_a_written_card_stays_unless_it_is_to_be_replaced(clerk):
    clerk.enrol(ADA, blank_card(1))
    assert "keeps the written card" in clerk.take(member_list("other-byte-order.csv"), "--mirror")
    assert clerk.column("uids") == [["000A0001"]]
    clerk.take("name,uid\nAda Example,000A0001; AA000002\n")
    assert clerk.column("uids") == [["000A0001", "AA000002"]]
    clerk.take(member_list("other-byte-order.csv"), "--replace-cards")
    assert clerk.column("uids") == [["D4C3B2A1"]]


@pytest.mark.parametrize(
    "content",
    [
        "name,uid\nAda,AA000001 AA000002",
        'name,uid\nAda,"AA:00:00:01, AA:00:00:02"',
        "name,Card 1,Card 2\nAda,AA000001,AA000002",
        "name,uid\nAda,AA000001\nAda,AA000002",
    ],
)
def test_several_cards(clerk, content):
    clerk.take(content)
    clerk.take("name,uid\nAda,AA000002")
    assert clerk.column("uids") == [["AA000001", "AA000002"]]
    clerk.take("name,uid\nAda,AA000002", "--mirror")
    assert clerk.column("uids") == [["AA000002"]]


def test_ids_cards_and_namesakes_come_back_from_an_export(clerk):
    clerk.take('id,name,uid,groups\n007,Ada,12345678 AA000002,"Lab, old"\n8,Ada,,\n,Ada,,\n')
    clerk.run("people", "export", path := clerk.root / "out.csv")
    assert "0 added, 0 changed, 3 unchanged" in clerk.run("people", "import", path)
    other = Clerk(clerk.root / "other")
    other.run("people", "import", path)
    assert other.json("people", "list") == clerk.json("people", "list")


def test_a_mirror_lets_back_whom_an_import_shut_out(clerk):
    clerk.write_toml('[doors.main]\nallow = { everyone = "always" }\n')
    clerk.take(member_list("member-1-active.csv"))
    clerk.enrol(ADA, card := blank_card(1))
    assert "Shut out." in clerk.take(member_list("member-2-expired.csv"))
    assert "stays revoked" in clerk.take(member_list("member-1-active.csv"))
    clerk.sync()
    assert clerk.tap(card) == "revoked"
    assert "Let in again." in clerk.take(member_list("member-1-active.csv"), "--mirror")
    clerk.sync()
    assert clerk.tap(card) == "granted"
    clerk.close()


@pytest.mark.parametrize("steps", [("hand", "import"), ("import", "hand")])
def test_a_mirror_never_undoes_a_revocation_by_hand(clerk, steps):
    clerk.take(member_list("member-1-active.csv"))
    for step in steps:
        clerk.run("revoke", ADA) if step == "hand" else clerk.take(member_list("member-2-expired.csv"))
    assert "by hand" in clerk.take(member_list("member-1-active.csv"), "--mirror")
    assert clerk.column("revoked") == [True]


def test_a_rename_is_a_rename(clerk):
    clerk.take(member_list("member-1-active.csv").replace(b"101", b"00101"))
    assert f"name {ADA} -> Ada Sample" in clerk.take(member_list("member-3-renamed.csv"))
    assert table(clerk, "id", "revoked") == [("Ada Sample", "00101", True)]


def test_people_who_are_here_are_given_their_ids(clerk):
    clerk.take("name,uid\nAda,AA000001\nBo,\n")
    assert "may be 1 or 2" in clerk.refuse("id,name\n1,Ada\n2,Ada\n")
    clerk.take("id,name,uid\n1,Ada,\n2,Ada,AA000001\n3,Bo,\n")
    assert sorted(table(clerk, "id", "uid")) == [
        ("Ada", "1", None),
        ("Ada", "2", "AA000001"),
        ("Bo", "3", None),
    ]
    assert "fits 2 people here" in clerk.refuse("name,status\nAda,lapsed\n")


def test_ids_that_count_rows_or_are_shared_hand_no_card_on(clerk):
    clerk.take("ID,name\n1,Ada\n2,Bo\n3,Cleo\n")
    assert "someone else" in clerk.refuse("ID,name\n1,Bo\n2,Cleo\n")
    assert "someone else" in clerk.refuse("ID,name\n1,Dev\n2,Eli\n3,Fay\n")
    assert "1 added, 0 changed" in clerk.take("ID,name\n1,Dev\n1,Ada\n")


def test_the_missing_are_named_and_a_mirror_shuts_them_out(clerk):
    clerk.take(CLEAN)
    assert "Not in the file: Kai Lund." in clerk.take("name\nInes Okoro\nJon Weber\n")
    assert "Would shut out Kai Lund" in clerk.take("name\nInes Okoro\nJon Weber\n", "--mirror", "--dry-run")
    assert clerk.column("revoked") == [False] * 3
    assert "Shut out Kai Lund" in clerk.take("name\nInes Okoro\nJon Weber\n", "--mirror")
    assert clerk.column("revoked") == [False, False, True]
    assert "nobody in it" in clerk.refuse("name\n", "--mirror")
    clerk.take(CLEAN, "--mirror")
    assert clerk.column("revoked") == [False] * 3


def test_a_mirror_of_a_cut_file_must_be_told_again(clerk):
    rows = ["name,status\n", *(f"Member {n},active\n" for n in range(20))]
    clerk.take("".join(rows))
    assert "5 of the 20" in clerk.refuse("".join(rows[:-5]), "--mirror")
    assert "5 of the 20" in clerk.refuse("".join(rows[:-2]).replace("active", "lapsed", 3), "--mirror")
    assert "4 missing" in clerk.take("".join(rows[:-4]), "--mirror")
    assert "12 missing" in clerk.take("".join(rows[:5]), "--mirror", "--force")


def test_answers_are_remembered_unless_the_import_was_a_dry_run(clerk):
    content = "Who,Good for,Status,Card\nAda,03/04/2099,resting,3548205164\n"
    options = ["--column", "Who=name", "--date-order", "mdy", "--uid-format", "decimal-reversed"]
    for _ in range(2):
        options += ["--column", re.search("--column '(.*?)'", clerk.refuse(content, *options))[1]]
    clerk.take(content, *options, "--dry-run")
    clerk.refuse(content)
    clerk.take(content, *options)
    clerk.take(content.replace("Ada", "Bo").replace("64\n", "65\n"))
    assert table(clerk, "valid_until", "revoked", "uid")[1] == ("Bo", "2099-03-04", True, "6D507DD3")
    assert "'Good for=valid_until'" in clerk.refuse(content, "--column", "Good for=auto")


def test_a_remembered_byte_order_does_not_turn_the_sites_own_export(clerk):
    clerk.take("name,uid\nAda,D4C3B2A1\n", "--uid-format", "reversed")
    clerk.run("people", "export", path := clerk.root / "out.csv")
    assert "0 changed" in clerk.run("people", "import", path)
    clerk.take("name,uid\nBo,D5C3B2A1\n")
    assert clerk.column("uid") == ["A1B2C3D4", "A1B2C3D5"]


def test_an_ignored_column_is_asked_about_again_when_it_says_something_new(clerk):
    content = "name,Notes\nAda,cancelled her locker\n"
    clerk.take(content, "--column", "Notes=ignore")
    clerk.take(content)
    assert "'Notes:Bo is banned=out'" in clerk.refuse(content + "Bo,Bo is banned\n")
    assert b"locker" not in b"".join(clerk.contents().values())


def test_a_group_column_leaves_the_other_groups(clerk):
    clerk.take("name,groups\nAda,lab\nBo,lab laser\n")
    clerk.take("name,Laser\nAda,x\nBo,\n", "--column", "Laser=groups")
    assert clerk.column("groups") == [["lab", "laser"], ["lab"]]


def test_a_struck_out_name_is_shut_out(clerk):
    book = workbook([["name"], ["Ada"], ["Bo"]])
    book.active["A3"].font = Font(strike=True)
    assert "Bo is struck through" in clerk.take(book)
    assert clerk.column("revoked") == [False, True]


@pytest.mark.parametrize("separator", ",;\t")
def test_a_sheet_that_is_too_wide_is_refused(clerk, separator):
    header = separator.join(["name", *(f"c{n}" for n in range(16_383))])
    assert "and 16,343 more" in clerk.take(f"{header}\nAda\n")
    assert "more than 16,384 columns" in clerk.refuse(f"{header}{separator}more\nAda\n")


def test_a_workbook_that_is_too_wide_is_refused(clerk):
    assert "more than 16,384 columns" in clerk.refuse(workbook([["name", *[None] * 16_383, "more"]]))
