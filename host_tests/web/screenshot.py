"""Makes docs/img/page.png from the demo's site: `python -m host_tests.web.screenshot`."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from host_tests.web.browser import carry, chromium, demo_site, log_in

PICTURE = Path(__file__).parents[2] / "docs/img/page.png"
TAPS = (("Chen", "sauna"), ("Dolores", "workshop"), ("Emil", "front"), ("Amara", "workshop"))

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, demo_site(Path(folder)) as url, chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 760})
        log_in(page, url)
        for card, door in TAPS:
            carry(page, card, f"Tap at {door}")
        expect(page.locator("#door-2")).to_contain_text("Unlocked", timeout=30_000)
        page.screenshot(path=PICTURE)
