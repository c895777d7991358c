"""How long a run's review takes to load in Chromium, with nothing cached."""

import time
from statistics import median

from playwright.sync_api import sync_playwright

from tests.programs import program

_LOADS = 5


def seconds_to_load(url: str, admin_token: str, run_id: str) -> float:
    """Until the map is drawn."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=["--disable-gpu"])
        signing_in = browser.new_page()
        signing_in.goto(f"{url}/admin#token={admin_token}")
        signing_in.wait_for_url(f"**/admin/runs/{run_id}")
        seconds = []
        for _ in range(_LOADS):
            with browser.new_context(storage_state=signing_in.context.storage_state()) as context:
                page, started = context.new_page(), time.monotonic()
                page.goto(f"{url}/admin/runs/{run_id}")
                page.locator("path[data-region]").first.wait_for()
                seconds.append(time.monotonic() - started)
        return median(seconds)
