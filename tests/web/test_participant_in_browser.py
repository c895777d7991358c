import json

import pytest
from playwright.sync_api import expect

from tests.people import point_in
from tests.web.browsing import (
    PHONE,
    download,
    fill,
    follow,
    go_offline,
    press,
    press_and_confirm,
    sees,
    upload,
)


@pytest.fixture
def campaign(site):
    return site.admin.campaign()


@pytest.fixture
def recruit(campaign):
    person = campaign.join({"r0": 1})
    campaign.requester().submit(spots=[point_in("r0") | {"units": 2}])
    campaign.publish()
    return person


def record(page, value):
    page.get_by_role("button", name="Record").first.click()
    fill(page, {"value": value})
    press(page, "Save reading")


def test_joining_with_a_file_then_pausing_exporting_and_leaving(campaign, browsers):
    page = browsers.open(f"/join/{campaign.code}", PHONE)
    press(page, "Join")
    sees(page, "Choose at least one region")
    page.get_by_text("Use a location file").click()
    upload(page, "Location file", "places.csv", "lat,lon\n40.375,-80.05\n40.376,-80.05\n40.425,-79.95\n10,10\n")
    sees(page, "3 used, 1 outside")
    press(page, "Join")

    follow(page, "Settings")
    press(page, "Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    fill(page, {"Time threshold": 7})
    press(page, "Save limits")
    sees(page, "Saved.")
    held = json.loads(download(page, page.get_by_role("button", name="Download my data")))["participant"]
    assert (held["paused"], held["time_threshold"]) == (True, 7)
    assert held["profile"] == pytest.approx({"r0": 2 / 3, "r4": 1 / 3})

    press_and_confirm(page, "Leave the campaign")
    sees(page, "You have left the campaign")
    assert page.evaluate("localStorage.length") == 0
    assert campaign.admin.every(f"{campaign.path}/participants") == []


def test_a_reading_that_comes_too_late_is_shown_until_it_is_discarded(campaign, recruit, browsers):
    page = browsers.open(f"/me#token={recruit.token}", PHONE)
    sees(page, "0 of 2 done")
    go_offline(page)
    record(page, 61.5)
    press_and_confirm(page, "Decline the rest")
    sees(page, "Your readings must be sent first")

    campaign.close()
    page.context.set_offline(False)
    sees(page, "belonged to has closed")
    page.reload()
    sees(page, "value: 61.5")
    press_and_confirm(page, "Discard")
    expect(page.locator("#rejected")).to_be_hidden()


def test_another_device_can_sign_in_and_decline(recruit, browsers):
    phone = browsers.open(f"/me#token={recruit.token}", PHONE)
    follow(phone, "Settings")
    press(phone, "Sign in on another device")
    link = phone.get_by_label("Link", exact=True).input_value()
    assert recruit.token not in link

    laptop = browsers.open(link)
    record(laptop, 1)
    press_and_confirm(laptop, "Decline the rest")
    sees(laptop, "You declined")
    assert "token" not in laptop.url
    assert [unit["status"] for unit in recruit.assignment()["units"]] == ["done", "withdrawn"]

    follow(laptop, "Settings")
    press_and_confirm(laptop, "Sign out everywhere else")
    sees(laptop, "Only this device")
    recruit.refused(401, "GET", "/me")


def test_someone_elses_link_is_asked_about_and_replaces_nobody(campaign, browsers):
    first, second = campaign.join(), campaign.join()
    page = browsers.open(f"/me#token={first.token}", PHONE)
    signed_in = page.locator("#participant-id")
    expect(signed_in).to_have_text(first.id)

    page.goto(f"/me#token={second.token}")
    press(page, "Sign in with this link")
    expect(signed_in).to_have_text(second.id)
    press(page, "Switch")
    expect(signed_in).to_have_text(first.id)


def test_a_link_that_another_page_opens_is_asked_about(site, campaign, browsers):
    page = browsers.open("/me")
    page.evaluate("navigator.serviceWorker.ready")
    page.goto(f"data:text/html,<a href='{site.url}/me%23token={campaign.join().token}'>Prize</a>")
    follow(page, "Prize")
    press(page, "Go back")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.evaluate("localStorage.length") == 0
