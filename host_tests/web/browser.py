"""The system's Chromium, and the demo's site behind a real server."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tapgate_tools.site import Site
from tapgate_tools.web import made_up_site
from tapgate_tools.web.playground import Playground
from tapgate_tools.web.server import Address, serving
from tapgate_tools.web.state import State

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
DESKTOP, PHONE = {"width": 1200, "height": 800}, {"width": 360, "height": 740}
_NO_NETWORK = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_NO_NETWORK)
        yield browser
        browser.close()


@contextmanager
def demo_site(folder):
    """Yields its URL."""
    Site.create(folder, timezone="Europe/Oslo")
    with Site.open(folder) as site:
        demo = Playground(made_up_site.fill(site))
    state = State(folder, demo.open_reader, demo)
    with demo.running(folder, print), serving(state, Address("127.0.0.1:0"), print, print) as url:
        yield url


def press(page, name):
    """By keyboard: a button or a link that loads a page."""
    control = page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first
    with page.expect_navigation():
        control.press("Enter")


def log_in(page, url):
    page.goto(url)
    page.get_by_label("Name").fill("admin")
    page.get_by_label("Password").fill(made_up_site.PASSWORD)
    press(page, "Log in")


def carry(page, card, button):
    cards = page.get_by_role("combobox", name="Card")
    cards.select_option(cards.get_by_role("option", name=card).first.get_attribute("value"))
    press(page, button)
