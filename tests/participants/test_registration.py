from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.outside import tables_holding
from tests.people import point_in


def test_counts_shares_and_percentages_give_one_profile(campaign):
    for weights in ({"r0": 3, "r1": 1}, {"r0": 0.75, "r1": 0.25, "r2": 0}, {"r0": 75, "r1": 25}):
        assert campaign.join(weights).get("/me")["profile"] == {"r0": 0.75, "r1": 0.25}
    assert campaign.join({"r0": 1.5e308, "r1": 0.5e308}).record["profile"] == pytest.approx({"r0": 0.75, "r1": 0.25})


def test_a_bad_profile_says_why_and_the_old_one_stays(campaign):
    person = campaign.join({"r0": 1})
    for body, why in [
        ({"profile": {"r0": 0}}, "above 0"),
        ({"profile": {}}, "above 0"),
        ({"profile": {"r0": 1, "r1": -1}}, "profile.r1"),
        ({"profile": {"r0": 1, "r9": 0}}, "'r9'"),
        ({"locations": [{"lat": 1, "lon": 2}]}, "No point is inside"),
        ({"locations": [{"lat": -80.05, "lon": 40.4}]}, "swapped"),
        ({"profile": {"r0": 1}, "locations": []}, "either"),
        ({}, "either"),
    ]:
        assert why in person.refused(422, "PUT", "/me/profile", body)["detail"]
    assert person.get("/me")["profile"] == {"r0": 1}


def test_locations_become_visits_and_are_forgotten(database, admin):
    campaign = admin.campaign(time_zone="America/New_York")
    here = {"lat": 40.3712345, "lon": -80.0512345}
    one_hour = ["2030-01-01T15:00:00Z", "2030-01-01T10:30:00", "2030-01-01T16:59:00+01:00"]
    strays = [{"lat": 0, "lon": 0}, {"lat": 99, "lon": 0}, {"lat": 10, "lon": 10}]
    locations = [*(here | {"time": time} for time in one_hour), *[point_in("r8")] * 3, *strays]
    record = campaign.anyone.post("/participants", campaign.registration(locations=locations))
    assert record["profile"] == {"r0": 0.25, "r8": 0.75}
    assert record["points"] == {"read": 9, "used": 6, "outside": 1, "invalid": 2}
    assert tables_holding(database, "3712345") == set()


def test_a_repeated_registration_gets_the_same_participant(admin, campaign):
    request, key = campaign.registration(invite=campaign.invite(max_uses=1)), {"Idempotency-Key": "k"}
    with ThreadPoolExecutor(4) as pool:
        records = list(pool.map(lambda _: campaign.anyone.post("/participants", request, headers=key), range(4)))
    [person] = admin.every(f"{campaign.path}/participants")
    for record in records:
        assert (
            campaign.anyone.call("GET", "/me", headers={"Authorization": f"Bearer {record['token']}"})["id"]
            == person["id"]
        )
    other = request | {"time_threshold": 1}
    assert campaign.anyone.refused(422, "POST", "/participants", other, headers=key)["code"] == "idempotency_key_reused"

    admin.call("DELETE", f"/participants/{person['id']}/tokens")
    campaign.anyone.refused(410, "POST", "/participants", request, headers=key)


def test_admins_see_no_profile(admin, campaign):
    campaign.join(payout_reference="IBAN 1")
    [listed] = admin.every(f"{campaign.path}/participants")
    assert listed["payout_reference"] == "IBAN 1"
    assert "profile" not in listed


def test_locations_without_a_position_are_skipped_and_counted(campaign):
    person = campaign.join()
    locations = [point_in("r4"), {"lat": None, "lon": None}, {"time": "2030-01-01T00:00:00Z"}]
    me = person.call("PUT", "/me/profile", {"locations": locations})
    assert me["profile"] == {"r4": 1}
    assert me["points"] == {"read": 3, "used": 1, "outside": 0, "invalid": 2}
