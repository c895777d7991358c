"""A run that is large enough to be cut into shards, once a shard is made small."""

from collections import Counter

import pytest
from sqlalchemy import select

from app.core import claims
from app.core.jobs import Job
from app.runs import solving
from app.runs.models import Shard
from app.workflows import jobs
from tests.people import REGIONS


@pytest.fixture
def people(campaign, monkeypatch):
    monkeypatch.setattr("app.runs.solving.LARGEST_FOR_ONE_JOB", 0)
    monkeypatch.setattr("app.allocation.shards.PEOPLE_PER_JOB", 4)
    monkeypatch.setattr("app.allocation.shards.SOLVED_WHOLE", 4)
    return [campaign.join(time=9) for _ in range(12)]


@pytest.fixture
def run_path(campaign, people, database):
    """Of a run whose three shards are waiting for workers."""
    campaign.requester().submit(dict.fromkeys(REGIONS, 9))
    campaign.admin.run_jobs()
    run = campaign.admin.post(f"{campaign.path}/runs", {"algorithm": "tapp-plus"})
    jobs.run_next(database)
    assert len(waiting(database)) == 3
    return f"/runs/{run['id']}"


def waiting(database):
    with database.session(write=False) as db:
        return db.scalars(select(Job.id).filter_by(kind="solve_shard")).all()


def check_covers_everything_once(admin, run_path, people):
    assert admin.post(f"{run_path}/publish")["summary"]["shortfall"] == 0
    assert Counter(unit["region"] for person in people for unit in person.units()) == dict.fromkeys(REGIONS, 9)


def test_a_lost_shard_is_retried_alone(admin, database, people, run_path, time_passes, monkeypatch):
    solved, solve = [], solving.solve_shard
    monkeypatch.setattr(solving, "solve_shard", lambda *args: solved.append(args[1]) or solve(*args))
    lost = claims.take_claim(database, waiting(database)[0])
    admin.run_jobs()
    run = admin.get(run_path)
    assert (run["status"], len(solved)) == ("running", 2)
    assert 0 < run["progress"] < 1

    time_passes(minutes=1)
    admin.run_jobs()
    assert solved[2:] == [lost.subject_id]
    check_covers_everything_once(admin, run_path, people)


def test_someone_who_leaves_is_in_no_shard_and_gets_no_work(admin, database, people, run_path):
    done, under_way, _ = waiting(database)
    jobs.run_claimed(claims.take_claim(database, done))
    claim = claims.take_claim(database, under_way)
    plan = solving.solve_shard(database, claim.subject_id)
    leaver = next(person for person in people if person.id in plan.assignments)

    leaver.call("DELETE", "/me")
    with claim.finishing() as db:
        solving.store_shard_plan(db, claim.subject_id, plan)
        assert leaver.id not in str(db.execute(select(Shard.problem, Shard.plan)).all())

    admin.run_jobs()
    assert leaver.id not in str(admin.every(f"{run_path}/parts"))
    check_covers_everything_once(admin, run_path, [person for person in people if person is not leaver])


@pytest.mark.parametrize("settings", [{"job_attempts": 1}])
def test_a_shard_that_is_given_up_fails_its_run(admin, database, run_path, time_passes):
    claims.take_claim(database, waiting(database)[0])
    time_passes(minutes=1)
    admin.run_jobs()
    assert admin.get(run_path)["status"] == "failed"
    with database.session(write=False) as db:
        assert db.scalar(select(Shard.id)) is None
