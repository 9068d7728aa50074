"""The daily work in a real browser, against a real hub and simulated doors."""

import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from host_tests.web.browser import CHROMIUM, DESKTOP, PHONE, carry, chromium, demo_site, log_in, press

pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("TAPGATE_NEED_CHROMIUM"),
    reason="the page is not tried in a browser, since there is no chromium on PATH",
)

NAME = 'Nia <b>"O\'Neil"</b>'
SHEET = 'name,groups,Flag day\n"Nia <b>""O\'Neil""</b>",makers,2099-01-01\nOtto Berg,,2001-01-01\n'
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    assert CHROMIUM, "TAPGATE_NEED_CHROMIUM is set, and there is no chromium on PATH"
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as started:
        yield started


@pytest.fixture(params=[(DESKTOP, "light"), (PHONE, "dark")], ids=["desktop", "phone"])
def page(browser, request):
    size, colours = request.param
    opened, errors = browser.new_page(viewport=size, color_scheme=colours), []
    opened.set_default_timeout(PATIENCE_MS)
    opened.on("console", lambda message: message.type == "error" and errors.append(message.text))
    opened.on("pageerror", errors.append)
    yield opened
    opened.close()
    assert errors == []


def look(page, name):
    """Set TAPGATE_SCREENSHOTS to a folder to see each screen."""
    width = page.viewport_size["width"]
    if folder := os.environ.get("TAPGATE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True, caret="initial")
    # Its preload fetches what the page's own policy forbids, and only checks sound and orientation.
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    serious = [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]
    assert serious == [], name
    assert page.evaluate("document.documentElement.scrollWidth") <= width, name


def tap_at_front(page, result):
    press(page, "Doors")
    expect(page.locator("#door-1")).to_contain_text("Online")
    expect(page.locator("#door-1")).to_contain_text("Up to date")
    carry(page, "Nia", "Tap at front")
    expect(page.locator("#events tr", has_text=NAME).first).to_contain_text(result)


def test_from_a_sheet_to_a_lost_card(page, tmp_path):
    with demo_site(tmp_path) as url:
        page.goto(url)
        look(page, "login")
        log_in(page, url)

        press(page, "Import")
        look(page, "import")
        sheet = {"name": "members.csv", "mimeType": "text/csv", "buffer": SHEET.encode()}
        page.get_by_label("Drop the list").set_input_files(sheet)
        press(page, "Read the sheet")
        look(page, "import-question")
        page.get_by_label("It is the last day of access").press("Space")
        press(page, "Go on")
        expect(page.locator("section", has_text="Gain access: 1")).to_contain_text(NAME)
        look(page, "import-preview")
        press(page, "Confirm the import")

        press(page, "Desk")
        carry(page, "Spare card", "Lay on the desk")
        page.get_by_label("Who is it for?").press_sequentially("nia")
        expect(page.locator("#found li")).to_have_count(1)
        press(page, NAME)
        look(page, "desk-enrol")
        page.get_by_label("PIN of").fill("0042")
        press(page, "Give it to")
        page.get_by_label("Amount").fill("450")
        press(page, "Top up")
        expect(page.locator("#card")).to_contain_text("Balance 450")
        look(page, "desk")
        tap_at_front(page, "Let in")

        press(page, "People")
        look(page, "people")
        page.keyboard.type("neil")
        expect(page.locator("#found")).to_contain_text("1 person")
        press(page, NAME)
        press(page, "Lost")
        press(page, "Check")
        look(page, "person")
        tap_at_front(page, "Refused: revoked")

        carry(page, "Amara", "Tap at workshop")
        expect(page.locator("#events tr", has_text="workshop").first).to_contain_text("Let in")
        press(page, "Open front")
        expect(page.locator("#events")).to_contain_text("Opened from afar")
        press(page, "Lock down")
        carry(page, "Amara", "Tap at front")
        expect(page.locator("#events")).to_contain_text("Refused: lockdown")
        look(page, "doors")
        press(page, "End the lockdown")

        for path in "/doors/hours?door=workshop", "/log", "/log/changes", "/people/guest", "/accounts":
            page.goto(url + path)
            look(page, path.partition("?")[0].rpartition("/")[2])
        press(page, "Log out")
        expect(page.get_by_role("heading")).to_have_text("Log in")
