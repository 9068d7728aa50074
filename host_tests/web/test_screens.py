"""What each screen shows and does."""

import csv
import json
import time
from contextlib import closing
from urllib.parse import quote

import pytest

from host_tests.site.rig import blank_card, event
from tapgate_tools.actions import door_views, rehearsal
from tapgate_tools.site.people import Person

ODD = """=1+1 <script>x</script> "q" 'r' {{7*7}} &amp; \u202e"""
SHOWN = ODD.replace("\u202e", r"\u202e")
HOURS = """
[schedules]
nights = ["sun, holiday 22:00-06:00", "mon 05:00-07:30"]
[doors.main]
allow = { everyone = "nights" }
"""
KEYPAD = """
[doors.main]
allow = { everyone = "always" }
mode = "toggle"
keypad = "wiegand"
pin = "always"
"""


def compared_doors(user):
    while "Comparing" in (page := user.get("/doors")).text:
        time.sleep(0.05)
    return page


@pytest.fixture
def desk(hall):
    hall.enrol("Ada", blank_card(1), "--group", "lab", "--until", "2040-02-29")
    hall.run("people", "add", "Zoë Müller", "--id", "M-17", "--group", "staff")
    return hall.user("desk")


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("muller zoe", ["Zoë"]),
        ("m-17", ["Zoë"]),
        ("00:0a:00:01", ["Ada"]),
        ("", ["Ada", "Zoë"]),
        ("%", []),
        ("\0", []),
    ],
)
def test_search(desk, typed, found):
    text = desk.get("/people", q=typed).text
    assert [name for name in ("Ada", "Zoë") if name in text] == found


def test_a_long_list_comes_in_pages(hall):
    with hall.open() as site:
        site.people.save_all([Person(f"Member {number:03}") for number in range(120)])
    viewer = hall.user("viewer")
    assert "?q=member&skip=50" in viewer.get("/people", q="member").links
    last = viewer.get("/people", q="member", skip=100)
    assert (last.text.count("Member "), last.links[-1]) == (20, "?q=member&skip=50")


def test_lost_found_revoked_and_restored_reach_the_door(hall):
    card = blank_card(1)
    hall.enrol("Ada", card)
    hall.sync()
    desk = hall.user("desk")
    desk.fill("/people/1", "/people/1/lost")
    assert "It still lets in Ada" in compared_doors(desk).text
    for step, verdict in (
        (None, "revoked"),
        ("found", "granted"),
        ("revoke", "revoked"),
        ("restore", "granted"),
    ):
        if step:
            desk.fill("/people/1", f"/people/1/{step}")
        hall.sync()
        assert hall.tap(card) == verdict
    assert "Up to date" in compared_doors(desk).text
    assert [(line["who"], line["via"]) for line in hall.json("changes", "--last", 4)] == [
        ("desk", "page")
    ] * 4


@pytest.mark.parametrize("small", [3000, 0], ids=["small site", "large site"])
def test_doors_are_compared_or_say_why_not(hall, desk, monkeypatch, small):
    monkeypatch.setattr("tapgate_tools.web.comparisons._SMALL", small)
    hall.sync()
    hall.run("revoke", "Ada")
    assert "It still lets in Ada" in compared_doors(desk).text
    hall.write_toml('[doors.main]\nallow = { nobody = "always" }')
    assert "there is no such group" in compared_doors(desk).text


def test_a_name_close_to_a_known_one_is_pointed_out(desk):
    assert "The site also has Zoë Müller" in desk.fill("/people/new", name="Zoe Muller").text


def test_renewing_offers_a_year_more(hall, desk):
    desk.fill("/people/1", "/people/1/renew")
    assert hall.person("Ada")["valid_until"] == "2041-02-28"


def test_two_people_changing_different_things_lose_nothing(hall, desk):
    admin = hall.user("admin")
    one, other = desk.get("/people/1"), admin.get("/people/1")
    desk.send(one, "/people/1", groups=["staff", "lab"])
    hall.run("revoke", "Ada")
    admin.send(other, "/people/1", valid_until="2050-01-01")
    ada = hall.person("Ada")
    assert (ada["groups"], ada["valid_until"], ada["revoked"]) == (["lab", "staff"], "2050-01-01", True)


def test_two_people_changing_the_same_thing_are_told(hall, desk):
    form = desk.get("/people/1")
    hall.run("people", "change", "Ada", "--until", "2045-01-01", "--group", "staff")
    told = desk.send(form, "/people/1", valid_until="2050-01-01", name="Ada L")
    assert "someone else has just set Last day to '2045-01-01'" in told.text
    assert hall.person("Ada")["valid_until"] == "2045-01-01"
    desk.send(told, "/people/1")
    ada = hall.person("Ada L")
    assert (ada["valid_until"], ada["groups"]) == ("2050-01-01", ["staff"])


def test_an_old_form_does_not_bring_back_someone_erased(hall, desk):
    form = desk.get("/people/1")
    hall.user("admin").fill("/people/1", "/people/1/erase", sure="on")
    for action in "/people/1", "/people/1/revoke", "/people/1/renew":
        assert "has been removed" in desk.send(form, action, name="Ada L").text
    assert [person["name"] for person in hall.json("people", "list")] == ["Zoë Müller"]


def test_erasure_reaches_the_record_of_changes(hall):
    name, admin = "Quentin Quill", hall.user("admin")
    admin.fill("/accounts", name=name, role="desk", password="a long password", again="a long password")
    hall.user(name).fill("/people/new", name=name, id="Q-4711")
    admin.fill("/accounts", "/accounts/remove", account=name)
    assert "tick the box" in admin.fill("/people/1", "/people/1/erase").text
    admin.fill("/people/1", "/people/1/erase", sure="on")
    stored = b"".join(path.read_bytes() for path in hall.folder.iterdir()).lower()
    assert b"quill" not in stored
    assert b"q-4711" not in stored
    assert "admin (page) erased" in admin.get("/log/changes").text


def test_erasure_names_an_account_that_it_leaves(hall):
    hall.run("people", "add", "Viewer")
    assert (
        "The account viewer still" in hall.user("admin").fill("/people/1", "/people/1/erase", sure="on").text
    )


def test_a_mistake_keeps_what_was_typed(desk):
    page = desk.fill(
        "/people/new", name="Bo", groups=["lab"], valid_from="2031-01-01", valid_until="2030-01-01"
    )
    assert "put the dates in order" in page.text
    assert "Added Bo" in desk.send(page, "/people/new", valid_from="").text


def test_would_they_get_in_gives_the_commands_answer(hall, desk):
    hall.write_toml(HOURS)
    for at in "2030-01-06T23:00", "2030-01-07T12:00", "2041-01-06T23:00":
        assert (
            hall.run("check", "Ada", "main", "--at", at).strip()
            in desk.get("/people/1", door="main", at=at).text
        )
    assert "When: 'soon' is not a time" in desk.get("/people/1", door="main", at="soon").text


def test_the_week_grid_carries_a_night_into_the_next_day(hall, desk):
    hall.write_toml(HOURS)
    text = desk.get("/doors/hours", door="main").text.replace("\u2013", "-")
    assert "Mon 00:00-07:30 Tue not at all" in text
    assert "Sun 22:00-24:00 Holiday 22:00-06:00" in text


def test_a_fault_shows_until_it_has_passed(hall, desk):
    at = "2030-01-01T12:00+00:00"
    with hall.open() as site:
        faults = [event(number, at, "fault", reason=why) for number, why in enumerate(("reader", "clock"))]
        site.events.add("main", "journal", [*faults, event(2, at, "recovered", reason="clock")])
        assert door_views.faults(site, "main") == ["reader"]
        assert "Offline Fault: reader" in desk.get("/doors").text
        site.events.add("main", "journal", [event(3, at, "started")])
        assert door_views.faults(site, "main") == []


def test_a_guest_gets_a_card_and_a_top_up_at_the_desk(hall, desk):
    assert "needs a last day" in desk.fill("/people/guest", name="Guest", valid_until="").text
    hall.desk.present(card := blank_card(2))
    page = desk.send(desk.fill("/people/guest", name="Guest"), "/desk/enrol")
    assert "Guest In use Balance 0" in page.text
    assert "Balance 450" in desk.send(page, "/desk/credit", amount="450").text
    hall.sync()
    assert hall.tap(card) == "granted"


def test_a_replacement_takes_over_the_money(hall, desk):
    desk.fill("/desk", "/desk/credit", amount="450")
    hall.desk.present(blank_card(2))
    page = desk.fill("/desk?holder=1", "/desk/enrol")
    assert "Balance 450" in desk.send(page, "/desk/transfer").text


def test_the_desk_acts_only_on_the_card_that_was_shown(hall, desk):
    page = desk.get("/desk")
    hall.enrol("Bo", blank_card(2))
    assert "no longer on the reader" in desk.send(page, "/desk/credit", amount="450").text
    assert "Bo In use Balance 0" in desk.get("/desk").text
    hall.state.open_reader = None
    assert "no desk reader" in desk.get("/desk").text


def test_the_log_filters_and_charts_in_the_sites_zone(hall, desk):
    with hall.open() as site:
        site.events.add(
            "main",
            "journal",
            [
                event(0, "2030-06-01T10:00+00:00", holder=2),
                event(1, "2030-07-01T22:10+00:00", holder=1),
                event(2, "2030-07-01T22:59+00:00", holder=1),
                event(3, "2030-07-02T05:00+00:00", holder=1, direction=1),
                event(4, "2030-07-02T06:00+00:00", "denied", reason="expired", holder=2),
            ],
        )
    page = desk.get("/log")
    assert "Mon 01 Jul 0 Tue 02 Jul 2 2 Events" in page.text
    assert page.html.count("level-4") == 1
    assert "Ada" not in desk.get("/log", denied="on").text
    assert "Ada" not in desk.get("/log", until="2030-07-01").text
    assert "Zoë" not in desk.get("/log", person="ada", door="main").text
    assert "Nobody is called" in desk.get("/log", person="Bob").text
    download = desk.client.get("/log.csv", params={"holder": 2})
    assert download.content.decode("utf-8-sig") == hall.run("log", "--csv", "--person", "M-17")


def test_odd_names_stay_text_and_no_key_shows(hall):
    door = """=<b>"&'{0}"""
    hall.write_toml(f"groups = ['<i>']\n[doors.{json.dumps(door)}]\nallow = {{ '<i>' = 'always' }}")
    hall.enrol(ODD, card := blank_card(1), "--group", "<i>")
    hall.sync(door)
    hall.tap(card)
    hall.sync(door)
    hall.run("revoke", ODD)
    admin, api = hall.user("admin"), hall.api("admin")
    paths = (
        "/people",
        "/people/1",
        f"/people/1?door={quote(door)}",
        "/log",
        "/log/changes",
        "/desk?holder=1&q=1",
    )
    pages = [compared_doors(admin), *map(admin.get, paths)]
    pages.append(admin.fill("/import", files={"sheet": ("<b>.csv", b"name\nBo\n")}, mirror="on"))
    pages.append(admin.fill("/people/1", groups=[]))
    assert hall.person(ODD)["groups"] == []
    assert [SHOWN in page.text for page in pages].count(False) == 1  # the import leaves out who is revoked
    pages.append(admin.get("/doors/hours", door=door))
    for page in pages:
        assert (page.status, page.tags & {"b", "i"}, page.html.count("<script")) == (200, set(), 1)
    download = admin.client.get("/log.csv").content.decode("utf-8-sig")
    assert ["'" + door, "granted", "", "'" + SHOWN] in [row[1:5] for row in csv.reader(download.splitlines())]

    replies = [api.get(f"/api/{name}").text for name in ("people", "doors", "events")]
    everything = "".join([*(page.html for page in pages), download, *replies]).lower()
    with hall.open() as site:
        secrets = [secret.hex() for g in site.generations for secret in (g.door_secret, g.desk_secret)]
    assert not any(secret in everything for secret in (*secrets, "$argon2"))


def test_a_guests_times_hold_to_the_minute_and_survive_another_edit(hall, desk):
    days = {"valid_from": "2030-01-07", "valid_until": "2030-01-07"}
    hall.desk.present(blank_card(2))
    page = desk.fill("/people/guest", name="Guest", valid_from_time="09:30", valid_until_time="18:00", **days)
    desk.send(page, "/desk/enrol")
    desk.fill("/people/3", name="Gus")
    for clock, gets_in in ("09:29", False), ("09:30", True), ("17:59", True), ("18:00", False):
        assert ("Gus gets in" in desk.get("/people/3", door="main", at=f"2030-01-07T{clock}").text) == gets_in
    assert "Not yet valid" in desk.get("/people", q="gus").text
    assert "no date" in desk.fill("/people/3", valid_until="").text


def test_a_courier_is_loaded_at_the_desk_and_brings_a_block_to_a_door(hall, desk):
    hall.run("flash", "main", "--port", "sim")
    desk.fill("/people/1", "/people/1/revoke")
    hall.desk.present(card := blank_card(9))
    assert "main: its update" in desk.fill("/desk", "/desk/courier", step="load").text
    with hall.open() as site, closing(rehearsal.power_up(site, "main")) as board:
        board.modules[0].present(card)
        board.run(5000)
        board.modules[0].present(None)
    hall.desk.present(card)
    assert "main: up to date" in desk.fill("/desk", "/desk/courier", step="read").text


def test_a_pin_is_set_at_the_desk_and_shown_nowhere(hall):
    hall.write_toml(KEYPAD)
    hall.enrol("Ada", card := blank_card(1))
    desk = hall.user("desk")
    text = compared_doors(desk).text
    assert ("main toggle, keypad" in text, "these have none: Ada" in text) == (True, True)
    assert "A PIN is needed" in desk.get("/doors/hours", door="main").text
    refused = desk.fill("/desk", "/desk/enrol", pin="9876543210")
    assert ("4 to 8" in refused.text, "9876543210" in refused.html) == (True, False)
    assert "00420042" not in desk.fill("/desk", "/desk/enrol", pin="00420042").html
    assert "with a PIN" in desk.get("/people/1").text
    assert b"00420042" not in b"".join(hall.contents().values())
    hall.sync()
    hall.board.device.present(card)
    hall.board.run(400)
    hall.board.type_keys("00420042#")
    assert hall.board.released()


def test_a_card_does_not_lift_a_revocation_that_the_desk_has_not_seen(hall, desk):
    form = desk.get("/desk", holder=1)
    hall.run("revoke", "Ada")
    told = desk.send(form, "/desk/enrol")
    assert hall.person("Ada")["revoked"]
    assert "no longer revoked" in desk.send(told, "/desk/enrol").text
