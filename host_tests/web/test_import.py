"""The Import screen."""

import pytest

from tapgate_tools.site.people import Person

UNCLEAR = b"name,Flag day\nAda,2001-01-01\nBo,2099-01-01\n"


@pytest.fixture
def admin(hall):
    return hall.user("admin")


def upload(user, content, **fields):
    return user.fill("/import", files={"sheet": ("../members.csv", content)}, **fields)


def standing(hall):
    return {person["name"]: not person["revoked"] for person in hall.json("people", "list")}


def test_nothing_changes_until_the_preview_is_confirmed(hall, admin):
    hall.run("people", "add", "Cy")
    preview = upload(admin, b"name\nAda\n", mirror="on")
    assert "Gain access: 1 Ada is new Lose access: 1 Cy is not in the file" in preview.text
    assert standing(hall) == {"Cy": True}
    kept = next(iter(hall.state.sessions._by_key.values())).upload.file
    admin.send(preview, "/import/confirm")
    assert standing(hall) == {"Ada": True, "Cy": False}
    assert not kept.exists()
    assert "no longer waiting" in admin.send(preview, "/import/confirm").text


def test_a_question_is_answered_and_the_site_remembers(hall, admin):
    asked = upload(admin, UNCLEAR)
    assert "/import/confirm" not in asked.forms
    assert 'value="Flag day=valid_until"' in asked.html
    preview = admin.send(asked, "/import/answer", **{"answer-1": "Flag day=valid_until"})
    admin.send(admin.send(preview, "/import/answer"), "/import/confirm")
    assert hall.person("Ada")["valid_until"] == "2001-01-01"
    assert "/import/confirm" in upload(admin, UNCLEAR).forms


def test_advice_names_the_pages_own_fields(hall, admin):
    page = upload(admin, b"name,valid_until\nAda,03/04/2031\n")
    assert "“Order of dates” dmy" in page.text
    admin.send(admin.send(page, "/import/answer", date_order="dmy"), "/import/confirm")
    assert hall.person("Ada")["valid_until"] == "2031-04-03"


def test_a_change_after_the_preview_stops_the_confirmation(hall, admin):
    preview = upload(admin, b"name\nAda\n", mirror="on")
    hall.run("people", "add", "Cy")
    again = admin.send(preview, "/import/confirm")
    assert "no longer the one shown" in again.text
    assert "Cy is not in the file" in again.text
    assert standing(hall) == {"Cy": True}


def test_a_cut_sheet_needs_a_second_yes(hall, admin):
    with hall.open() as site:
        site.people.save_all([Person(f"Member {number}") for number in range(30)])
    preview = upload(admin, b"name\nMember 1\n", mirror="on")
    assert "more than a fifth" in admin.send(preview, "/import/confirm").text
    assert all(standing(hall).values())
    admin.send(preview, "/import/confirm", force="on")
    assert sum(standing(hall).values()) == 1


@pytest.mark.parametrize(
    ("content", "cause"), [(b"%PDF-1.7", "members.csv is a PDF"), (b"name,uid\nA,x\nB,y\n", "Row 3")]
)
def test_a_bad_sheet_says_why(admin, content, cause):
    page = upload(admin, content)
    assert cause in page.text
    assert "Drop the list" in admin.send(page, "/import/cancel").text
