"""What grows with use has a limit, or is worked on a piece at a time."""

import csv
import io
from collections import Counter

import pytest

from app.access import own_tokens
from app.assignments import dealing
from app.campaigns import communities
from app.runs import inspection, size, snapshots
from app.tasks import models as tasks
from app.tasks import service as task_service
from tests.people import point_in

pytestmark = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True)


def test_of_a_huge_task_only_the_units_that_are_dealt_are_built(campaign, monkeypatch):
    built = []

    class Unit(dealing.Unit):
        def __init__(self, *_):
            built.append(self)

    monkeypatch.setattr(dealing, "Unit", Unit)
    spots = [point_in("r0") | {"lat": point_in("r0")["lat"] + n / 1000, "units": 10_000} for n in range(3)]
    campaign.requester().submit(spots=spots)
    people = []
    for _ in range(2):
        people += [campaign.join({"r0": 1}, time=20) for _ in range(5)]
        campaign.publish()

    assert len(built) == 2 * 200  # the review deals them too, to measure the walks
    at_each_spot = Counter(unit["lat"] for person in people for unit in person.units())
    assert at_each_spot.total() == 200
    assert at_each_spot.keys() == {spot["lat"] for spot in spots}
    assert all(unit.lat == spots[unit.number // 10_000]["lat"] for unit in built)


def test_the_parts_of_a_large_run_come_a_few_at_a_time(admin, campaign, monkeypatch):
    monkeypatch.setattr(inspection, "MOST_PEOPLE_ON_A_PAGE", 12)
    campaign.crowd(6)
    requesters = [campaign.requester() for _ in range(3)]
    for requester in requesters:
        requester.submit({"r0": 1})
    path = f"/runs/{campaign.run()['id']}/parts"

    assert len(admin.get(path)["items"]) == 2
    assert {part["requester_id"] for part in admin.every(path)} == {each.id for each in requesters}


def test_wordy_readings_are_released_listed_and_exported_in_smaller_pieces(campaign, monkeypatch):
    monkeypatch.setattr(tasks, "MOST_TEXTS_AT_ONCE", 4)
    people, requester = [campaign.join({"r0": 1}, time=1) for _ in range(5)], campaign.requester()
    task = requester.submit({"r0": 5}, fields=[{"name": name, "type": "text"} for name in "ab"])
    campaign.publish()
    for person in people:
        person.do(a="one", b="two")
    campaign.close()
    path = f"/tasks/{task['id']}/readings"

    assert len(requester.get(path)["items"]) == 2
    assert len(requester.readings(task)) == 5
    exported = csv.DictReader(io.StringIO(requester.send("GET", path, params={"format": "csv"}).text))
    assert [row["b"] for row in exported] == ["two"] * 5


def test_a_run_too_large_to_solve_fails_with_its_limit_before_anyone_is_copied(admin, campaign, database, monkeypatch):
    monkeypatch.setattr(size, "MOST_PEOPLE_TIMES_REGIONS", 9)
    people = [campaign.join({"r0": 1, "r1": 1}) for _ in range(5)]
    campaign.requester().submit({"r0": 1})
    trial = admin.post(f"{campaign.path}/trials")
    run = campaign.run()

    for failed in (run, admin.get(f"/trials/{trial['id']}")):
        assert failed["status"] == "failed"
        assert "can't take 5 people on 2 regions. People times regions may come to at most 9" in failed["reason"]
    with database.session(write=False) as db:
        assert snapshots.headcount(db, run["id"]) == 0
    people[0].call("PATCH", "/me", {"paused": True})
    assert campaign.run()["status"] == "review"


def test_a_campaign_has_only_so_many_communities(admin, campaign, monkeypatch):
    monkeypatch.setattr(communities, "MOST_COMMUNITIES", len(admin.every(f"/campaigns/{campaign.id}/communities")) + 1)
    campaign.invite(community="North")

    refusal = admin.refused(422, "POST", f"/campaigns/{campaign.id}/invites", {"community": "South"})
    assert "Use one of them" in refusal["detail"]
    assert campaign.invite(community="North")


def test_a_person_has_only_so_many_tokens(campaign, monkeypatch):
    monkeypatch.setattr(own_tokens, "MOST_TOKENS", 2)
    person = campaign.join()
    second = person.post("/tokens")

    assert "You have 2 tokens" in person.refused(422, "POST", "/tokens")["detail"]
    person.call("DELETE", f"/tokens/{second['id']}")
    assert person.post("/tokens")["token"]


def test_a_requester_has_only_so_many_open_tasks(campaign, monkeypatch):
    monkeypatch.setattr(task_service, "MOST_OPEN_TASKS", 1)
    requester = campaign.requester()
    first = requester.submit({"r0": 1})

    refusal = requester.refused(422, "POST", "/tasks", {"title": "More", "workload": {"r0": 1}})
    assert "Cancel one first" in refusal["detail"]
    assert campaign.requester().submit({"r0": 1})
    requester.post(f"/tasks/{first['id']}/cancel")
    assert requester.submit({"r0": 1})
