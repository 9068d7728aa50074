from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.sheets.rig import CLEAN, PEOPLE
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import decoding, reading
from tapgate_tools.sheets.listing import Hints

HEADER, BODY = CLEAN.split("\n", 1)
SAME = {
    "clean": CLEAN,
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CLEAN.replace("\n", "\r"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "title with commas": "Members, lab, 2027\nName: ;all\n\n" + CLEAN.replace(",", ";") + ";;;;\n",
    "spaces": CLEAN.replace(",", " , ").replace("Jon ", "\u200bJon\u00a0"),
    "synonyms": "Full Name,Card UID (hex),Roles,Start date,Expires\n" + BODY,
    "German": "Name,Karte,Gruppen,Gültig ab,Gültig bis\n".encode("cp1252") + BODY.encode(),
    "Chinese": ("姓名,卡号,分组,开始日期,有效期至\n" + BODY).encode("gbk"),
    "two name columns": "First name,Surname"
    + HEADER[4:]
    + "\n"
    + BODY.replace(" ", ",").replace("b,s", "b s"),
    "header again and a total": CLEAN + HEADER + "\nTotal,3\n",
    "another kind of status": HEADER + ",Status\n" + BODY.replace("\n", ",student\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "kept as text": CLEAN.replace("000C02A0", '"=""000C02A0"""').replace("04B7", "'04B7"),
    "names kept as text": CLEAN.replace("Jon Weber", '="Jon Weber"').replace("guests", '="guests"'),
    "marks of direction": CLEAN.replace("Jon Weber,", "\u202aJon Weber\u202c,\u200e"),
    "mark saved as letters": ("\ufeff" + CLEAN).encode().decode("cp1252"),
    "two files joined": CLEAN.replace("Kai", f"\ufeff{HEADER.upper()}\nKai"),
    "each line in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "Markdown": f"{HEADER}\n---,:---,---,---,---\n{BODY}".replace(",", " | "),
    "full-width commas": CLEAN.replace(",", "\uff0c"),
    "code page only in the title": ("Members \u2013 2027\n" + CLEAN).encode("cp1252"),
    "comma after the groups": CLEAN.replace("lab staff", '"lab staff,"'),
    "Chinese group list": CLEAN.replace("lab staff", "lab、staff"),
    "slash between groups": CLEAN.replace("lab staff", "lab / staff"),
    "group list": CLEAN.replace("lab staff", '"Staff, lab"'),
    "words for nothing": CLEAN.replace("Lund,,", "Lund,-,").replace("03-04,", "03-04,9999-12-31"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_way_of_saving_gives_the_same_people(clerk, form):
    clerk.take(SAME[form])
    assert clerk.people() == PEOPLE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (BODY, "heading 'name'"),
        (CLEAN.replace("Jon Weber", "Weber, Jon"), "row 3: it has more cells"),
        (CLEAN.replace("Jon", '"Jon'), "Row 3 has a quotation mark"),
        (CLEAN.replace("Jon Weber", ""), "row 3: the person's name is empty"),
        (CLEAN.replace("Jon", "J\ufffdn"), "lost letters"),
        (CLEAN.replace("Jon", "Jón".encode().decode("cp1252")), "is 'Jón Weber' in UTF-8"),
        (CLEAN.replace("Jon", "Jón".encode().decode("mac-roman")), "is 'Jón Weber' in UTF-8"),
        (CLEAN + "Lea;;;;2027-05-31\n", "row 5: its values have another separator"),
        (CLEAN + "Lea\t9C3F5AE1\n", "row 5: its values have another separator"),
        (CLEAN.replace("valid_until", "Insurance expires"), "looks like valid_until"),
        (CLEAN.replace("2028-04-27", "#N/A"), "row 3: '#N/A' under 'valid_until' is a formula's"),
        (CLEAN.replace("2027-11-30", "2026-11-30"), "row 2: Ines Okoro would be valid from"),
        (CLEAN.replace("valid_until", "valid_untill"), "looks like valid_until"),
        (CLEAN.replace("valid_from", "Valid until"), "both stand for valid_until"),
        ("name,UID (reversed)\nJon,B001A0C0\n", "--uid-format"),
        (
            "name,status\nJon,on leave\nKai,active\n",
            "row 2: 'on leave' under 'status' does not say yes or no",
        ),
        ("name,card number\nJon,10058400\n", "may be hex or decimal"),
        ("name,groups\n" + "".join(f"P{n},g{n}\n" for n in range(40)), "no room for the group"),
        ("name\nRenée Müller\nZo".encode() + b"\xeb\n", "Line 3 is not UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), ".xls"),
        ("<html><table><tr><td>name", "a web page"),
    ],
)
def test_a_refusal_names_its_cause(clerk, content, cause):
    assert cause in clerk.refuse(content)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Þórður Ås", "cp1252"),
        ("Jiří Dvořák", "cp1250"),
        ("Ayşe Yılmaz", "cp1254"),
        ("Анна Петрова", "cp1251"),
        ("王小明", "gbk"),
        ("山田さくら", "cp932"),
        ("김민준", "cp949"),
    ],
)
def test_an_unclear_code_page_is_asked_for_with_the_right_one_on_offer(clerk, name, page):
    content = f"name\n{name}\n".encode(page)
    assert f"{page} for '" in clerk.refuse(content)
    clerk.take(content, "--encoding", page)
    assert clerk.column("name") == [name]


@pytest.mark.parametrize("page", ["cp1252", "mac-roman", "cp850"])
def test_a_code_page_with_one_sensible_reading_is_used_and_named(page):
    notes = []
    assert decoding.decode("name\nJosé Müller".encode(page), None, notes) == "name\nJosé Müller"
    assert page in notes[0]


@pytest.mark.parametrize(
    ("name", "remark", "page"),
    [
        ("Søren Ås", "paid £20", "cp1252"),
        ("Jyrki Väänänen", "later…", "cp1252"),
        ("Weiß", "§ 4", "cp1252"),
        ("Анна Петрова", "« ok »", "cp1251"),
        ("张伟", "VIP会员", "gbk"),
        ("ﾔﾏﾀﾞ", "", "cp932"),
    ],
)
def test_a_sign_does_not_rule_out_the_right_code_page(name, remark, page):
    text = f"name,remark\n{name},{remark}\n"
    try:
        assert decoding.decode(text.encode(page), None, []) == text
    except ToolError as error:
        assert f"{page} for '" in str(error)


@pytest.mark.parametrize(
    "footer",
    ["# left in May, all of them", "(3 rows)", ",,,,\nExported 4 March 2027,,,,", "Total members: 3,,,,"],
)
def test_a_remark_is_left_out_and_named(clerk, footer):
    assert "1 left out" in clerk.take(f"{CLEAN}{footer}\n")
    assert clerk.people() == PEOPLE


def test_odd_names_are_still_people(clerk):
    output = clerk.take("name,uid\nGuest: 2027,\n#Mo,\n\nLea Roth\nJOSÉ\u2019S SON,\n")
    assert "4 added" in output
    assert "a # does not switch a row off" in output


def test_ignored_columns_are_named_and_can_be_assigned(clerk):
    content = "Who,Seen,Phone\nJon,2027-05-31,555\n"
    assert "Ignored the columns 'Seen', 'Phone'" in clerk.take(content, "--column", "who=name")
    clerk.take(content, "--column", "Who=name", "--column", "Seen=valid_until")
    assert clerk.people() == [("Jon", None, [], None, "2027-05-31")]


@pytest.mark.parametrize(
    "content",
    [
        "Name,Vorname\nWeber,Jon",
        "Name (last),Name (first)\nWeber,Jon",
        "Name,Surname\nJon,Weber",
        "Full name,Surname\nJon Weber,Weber",
        "Name,First name,Last name\nJon Weber,Jon,Weber",
    ],
)
def test_parts_of_a_name_are_used_once(clerk, content):
    clerk.take(content)
    assert clerk.column("name") == ["Jon Weber"]


def test_commas_show_that_a_space_is_inside_a_groups_name(clerk):
    clerk.take('name,groups\nInes,"lab, former staff"\nJon,former staff\n')
    assert clerk.column("groups") == [["former-staff", "lab"], ["former-staff"]]


def test_a_file_above_the_limit_is_not_read(clerk):
    with (clerk.root / "big.csv").open("wb") as file:
        file.truncate(reading.MAX_FILE_BYTES + 1)
    assert "100 MB" in clerk.refused("people", "import", clerk.root / "big.csv")


@given(at=st.integers(0, len(CLEAN)), noise=st.binary(max_size=8) | st.text(max_size=8).map(str.encode))
def test_every_row_of_a_damaged_file_is_accounted_for(tmp_path_factory, at, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:at] + noise + CLEAN.encode()[at:])
    with suppress(ToolError):
        listing = reading.read(path, Hints())
        assert len(listing.rows) + len(listing.problems) + len(listing.left_out) >= 3
