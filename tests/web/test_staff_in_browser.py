import json

import pytest
from playwright.sync_api import expect

from tests.people import box, point_in
from tests.web.browsing import MARKUP, fill, follow, press, region, sees, upload


@pytest.fixture
def campaign(site):
    return site.admin.campaign()


def test_a_refused_task_keeps_what_was_typed_and_shows_the_error_by_its_field(requester, browsers):
    page = browsers.open(f"/requester#token={requester.token}")
    follow(page, "New task")
    page.get_by_label("Upload an area").check()
    upload(page, "GeoJSON file", "area.geojson", json.dumps(box(-80.2, 40.36, -80.0, 40.45)))
    sees(page, "was cut off")
    fill(page, {"Title": "Potholes", "Readings wanted": 12, "Deadline": "2001-01-01T00:00"})
    press(page, "Submit task")

    deadline = page.get_by_label("Deadline", exact=True)
    expect(deadline).to_have_accessible_description("This time has already passed.")
    expect(deadline).to_be_focused()
    browsers.expect_refusal(422)

    deadline.fill("")
    press(page, "Submit task")
    sees(page, "What was asked")
    (task,) = requester.every("/tasks")
    assert (task["title"], task["units"]["total"], task["precision"]) == ("Potholes", 12, "spot")


def test_a_box_is_drawn_on_the_map_and_a_field_is_removed(requester, browsers):
    page = browsers.open(f"/requester#token={requester.token}")
    follow(page, "New task")
    page.get_by_label("Draw a box").check()
    press(page, "Draw the box on the map")
    region(page, "r0").hover()
    page.mouse.down()
    region(page, "r4").hover(force=True)
    page.mouse.up()
    drawn = [float(page.get_by_label(edge, exact=True).input_value()) for edge in ("South", "West", "North", "East")]
    assert drawn == pytest.approx([*point_in("r0").values(), *point_in("r4").values()], abs=0.005)

    press(page, "Add a field")
    fill(page, {"Title": "Signal", "Field name": "bars"})
    page.get_by_role("button", name="Remove").first.click()
    press(page, "Submit task")
    sees(page, "What was asked")
    assert [field["name"] for field in requester.every("/tasks")[0]["fields"]] == ["bars"]


def test_one_browser_holds_all_three_roles_and_users_text_stays_text(site, browsers):
    feature = {"type": "Feature", "properties": {"name": MARKUP}, "geometry": box(-80.1, 40.35, -80, 40.4)}
    regions = {"kind": "geojson", "features": {"type": "FeatureCollection", "features": [feature]}}
    campaign = site.admin.campaign(name=MARKUP, regions=regions)
    person, requester = campaign.join({"r0": 1}), campaign.requester(MARKUP)
    fields = [{"name": MARKUP, "type": "choice", "choices": [MARKUP]}]
    task = requester.submit({"r0": 1}, title=MARKUP, instructions=MARKUP, fields=fields, repeat=True)
    campaign.publish()
    person.do(**{MARKUP: MARKUP})
    campaign.close()
    run = campaign.publish()

    page = browsers.open(f"/admin#token={site.admin.token}")
    sees(page, "Sign out")
    page.goto(f"/requester#token={requester.token}")
    sees(page, "Submit a task")
    for address in (f"/admin/runs/{run['id']}", f"/requester/tasks/{task['id']}", f"/me#token={person.token}"):
        page.goto(address)
        region(page, "r0").hover()
        expect(page.locator(".leaflet-tooltip")).to_contain_text(MARKUP)
        expect(page.locator("main img")).to_have_count(0)
    press(page, "Record reading 1")
    expect(page.get_by_role("dialog").get_by_role("heading")).to_have_text(MARKUP)
    expect(page.locator("dialog img")).to_have_count(0)
