import shutil
from contextlib import closing

import pytest
from playwright.sync_api import sync_playwright

from tests.programs import program
from tests.web.browsing import Browsers
from tests.web.posting import Visitor
from tests.web.sites import empty_site

# The first three cost each window a second of processor time. This list replaces Playwright's, hence the others.
UNUSED_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    "PaintHolding,RenderDocument,HttpsUpgrades,MediaRouter,OptimizationHints,Translate"
)


@pytest.fixture
def new_database(new_sqlite_database):
    """The services under the pages are tested on both databases."""
    return new_sqlite_database


@pytest.fixture
def admin_pages(admin):
    return Visitor(admin, "admin")


@pytest.fixture
def requester(campaign):
    return campaign.requester()


@pytest.fixture
def requester_pages(requester):
    return Visitor(requester, "requester")


@pytest.fixture(scope="module")
def chromium_flags():
    """A module that gives some gets the whole browser, with its devices and notifications."""
    return []


# Playwright holds this thread's event loop while it is open, so it must not outlive the tests that use it.
@pytest.fixture(scope="module")
def chromium(chromium_flags):
    # The shell has the same engine, and loads a page in half the processor time.
    path = (not chromium_flags and shutil.which("chromium-headless-shell")) or program("chromium")
    flags = ["--disable-gpu", "--disable-quic", f"--disable-features={UNUSED_FEATURES}", *chromium_flags]
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=path, args=flags)) as it:
        yield it


@pytest.fixture(scope="module")
def site(new_sqlite_database):
    with empty_site(new_sqlite_database) as site:
        yield site


@pytest.fixture
def browsers(chromium, site):
    with closing(Browsers(chromium, site)) as browsers:
        yield browsers
    assert browsers.errors == []
    assert browsers.foreign_requests == []
