"""A split, a snapshot and its deletion that are each larger than one step."""

import pytest

from app.assignments import stock
from app.core import clock
from app.runs import snapshots
from tests.people import point_in
from tests.steps import once, rows

SPOTS = [point_in("r0") | {"lat": point_in("r0")["lat"] + n / 1000, "units": 1 + n % 2} for n in range(5)]

pytestmark = pytest.mark.usefixtures("no_wait_between_attempts")


@pytest.fixture
def settings():
    return {"batch_rows": 2}


@pytest.fixture
def people(campaign):
    return sorted((campaign.join({"r0": 1}, time=2) for _ in range(5)), key=lambda person: person.id)


def crash():
    raise RuntimeError


def units_at_each_spot(people):
    held = [unit["lat"] for person in people for unit in person.units()]
    return [held.count(spot["lat"]) for spot in SPOTS]


@pytest.mark.parametrize(("table", "written"), [("unit_tasks", 2), ("run_people", 4)])
def test_another_attempt_goes_on_from_the_last_step(monkeypatch, database, campaign, people, table, written):
    crashed = []
    once(monkeypatch, lambda: not crashed and rows(database, table) == written, lambda: (crashed.append(1), crash()))
    campaign.requester().submit(spots=SPOTS)
    run = campaign.publish()

    assert crashed
    assert run["review"]["people"] == 5
    assert units_at_each_spot(people) == [spot["units"] for spot in SPOTS]


def test_a_task_that_is_cancelled_between_two_steps_stays_cancelled(monkeypatch, database, admin, campaign):
    requester = campaign.requester()
    task = requester.submit(spots=SPOTS)
    once(monkeypatch, lambda: rows(database, "unit_tasks"), lambda: requester.post(f"/tasks/{task['id']}/cancel"))
    admin.run_jobs()

    assert (requester.task(task)["status"], rows(database, "unit_tasks")) == ("cancelled", 2)


def test_those_who_leave_during_a_snapshot_are_not_in_it(monkeypatch, database, campaign, people):
    campaign.requester().submit({"r0": 10})
    leavers = people[0], people[-1]
    once(monkeypatch, lambda: rows(database, "run_people"), lambda: [each.call("DELETE", "/me") for each in leavers])
    run = campaign.run()

    bundles = campaign.admin.every(f"/runs/{run['id']}/bundles")
    assert [bundle["participant_id"] for bundle in bundles] == [person.id for person in people[1:-1]]
    assert rows(database, "run_people") == 3


def test_a_task_that_comes_as_a_run_begins_waits_for_the_next(monkeypatch, database, admin, campaign, people):
    requester = campaign.requester()
    requester.submit({"r0": 1})
    admin.run_jobs()
    assert not (late := once(monkeypatch, lambda: True, lambda: requester.submit(spots=SPOTS)))

    assert campaign.publish()["summary"]["wanted"] == 1
    assert campaign.publish()["summary"]["wanted"] == late[0]["units"]["total"]


def test_a_snapshot_is_deleted_a_step_at_a_time(database, admin, campaign, people):
    campaign.requester().submit({"r0": 10})
    run, left = campaign.publish(), []
    for _ in range(3):
        admin.get(f"/runs/{run['id']}/parts")
        snapshots.delete_one_ended_before(database, clock.now())
        left.append((rows(database, "run_people"), rows(database, "run_bundles")))

    assert left == [(3, 3), (1, 1), (0, 0)]
    admin.refused(410, "GET", f"/runs/{run['id']}/parts")


def test_the_walks_of_a_top_up_are_those_between_the_spots_that_are_left(monkeypatch, campaign):
    monkeypatch.setattr(stock, "_ROWS_AT_ONCE", 3)
    here = point_in("r0")
    campaign.requester().submit(spots=[here | {"lat": here["lat"] + n**2 / 20_000} for n in range(20)])
    campaign.join({"r0": 1}, time=18)
    campaign.publish()
    latecomer = campaign.join({"r0": 1})
    travel = campaign.publish()["review"]["travel"]

    assert travel["walk_km"] == pytest.approx(latecomer.assignment()["stops"][0]["km"], abs=0.06)
