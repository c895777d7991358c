import json
import random
from collections import Counter, defaultdict

import pytest

from app.allocation import Problem
from app.geo import apportion, regions_from_spec
from app.lab.checkins import read_checkins
from app.lab.client import Client
from app.lab.problems import region_spec, regular_profiles
from benchmarks.release import released_shares
from tests.outside import is_safe, mean_of, most_releasable
from tests.people import bundle_of, reading
from tests.shared_data import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("new_database", ["postgres"], indirect=True)
def test_pittsburghs_districts_release_all_that_is_safe_and_nothing_else(admin):
    checkins = read_checkins(SHARED / "checkins/yelp_pittsburgh.csv.gz")
    neighbourhoods = SHARED / "boundaries/pittsburgh.geojson"
    spec = region_spec(checkins, boundaries=json.loads(neighbourhoods.read_bytes()), merge_to=8)
    profiles = list(regular_profiles(checkins, regions_from_spec(spec)[0]).values())
    campaign, community = admin.campaign(regions=spec), mean_of(profiles)
    people = [campaign.join(profile, privacy=0.3) for profile in profiles]
    workloads = (apportion(900, community), apportion(400, dict.fromkeys(community, 1)))
    requesters = [campaign.requester() for _ in workloads]
    tasks = {who.submit(workload)["id"]: who for who, workload in zip(requesters, workloads, strict=True)}
    assert campaign.publish()["status"] == "published"

    chance, taken = random.Random(0), defaultdict(list)
    for number, person in enumerate(people):
        share = chance.random()
        if units := [unit for unit in person.units() if chance.random() < share]:
            person.upload(*(reading(unit, value=number) for unit in units))
        for unit in units:
            taken[number, unit["task_id"]].append(unit)
    assert campaign.close()["report"]["withheld"] > 0

    released, in_total = defaultdict(Counter), defaultdict(Counter)
    for task_id, requester in tasks.items():
        for item in requester.readings({"id": task_id}):
            released[item["values"]["value"], task_id][item["region"]] += 1
            in_total[item["values"]["value"]][item["region"]] += 1
    assert all(is_safe(bundle, community, 0.3) for bundle in (*released.values(), *in_total.values()))
    for key, units in taken.items():
        assert released[key].total() == most_releasable(bundle_of(units), community, 0.3)


@pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)
def test_nine_in_ten_uploads_are_released_when_people_work_as_listed(admin, monkeypatch):
    monkeypatch.setattr("app.lab.client.sleep", lambda _: admin.run_jobs())
    problem = Problem.from_dict(json.loads((SHARED / "bench/charlotte-paper.json").read_bytes()))
    assert released_shares(Client(admin.http, admin.token), problem, in_order=True, rounds=1)[0] >= 0.9
