"""Claims, leases and attempts, with the test in the place of the workers."""

from dataclasses import replace

import pytest
from sqlalchemy import func, select
from structlog.testing import capture_logs

from app.core import claims, jobs
from app.core.jobs import Job
from app.tasks.models import UnitTasks
from app.workflows.jobs import HANDLERS, run_next
from tests.programs import wait_until
from tests.servers import scrape


@pytest.fixture
def settings():
    return {"job_attempts": 2, "job_lease_seconds": 3600}


def read(database, query):
    with database.session(write=False) as db:
        return db.scalar(query)


def claim_next(database):
    with database.session(write=False) as db:
        job_id = jobs.next_claimable(db)
    return claims.take_claim(database, job_id)


@pytest.fixture
def workers_keep_dying(database, time_passes):
    def use_up_attempts():
        for _ in range(database.settings.job_attempts):
            assert claim_next(database)
            time_passes(hours=2)
        assert run_next(database)

    return use_up_attempts


def test_a_job_is_claimed_again_only_when_its_lease_has_run_out(campaign, database, time_passes):
    campaign.requester().submit({"r0": 3})
    first = claim_next(database)
    assert claims.take_claim(database, first.job_id) is None
    time_passes(hours=2)
    assert claims.take_claim(database, first.job_id).attempt == 2


def test_a_worker_that_lost_its_claim_commits_nothing(campaign, database, time_passes):
    campaign.requester().submit({"r0": 3})
    slow = claim_next(database)
    time_passes(hours=2)
    successor = claim_next(database)
    unit_tasks = select(func.coalesce(func.sum(UnitTasks.units), 0))

    with pytest.raises(claims.ClaimLost):
        HANDLERS["split"].run(slow)
    assert read(database, unit_tasks) == 0
    HANDLERS["split"].run(successor)
    assert read(database, unit_tasks) == 3


@pytest.mark.parametrize("settings", [{"job_lease_seconds": 0.2}])
def test_a_lease_is_renewed_for_as_long_as_its_job_runs(campaign, database):
    def outlast_the_lease(claim):
        first_end = read(database, select(Job.due_at))
        wait_until(lambda: read(database, select(Job.due_at)) > first_end, "the lease is renewed")
        HANDLERS["split"].run(claim)

    requester = campaign.requester()
    task = requester.submit({"r0": 3})
    claims.run_claimed(claim_next(database), replace(HANDLERS["split"], run=outlast_the_lease))
    assert requester.task(task)["status"] == "open"


def test_a_run_that_keeps_raising_fails_with_a_reason_and_frees_its_campaign(campaign, time_passes, monkeypatch):
    def broken(*_, **__):
        raise MemoryError("someone's profile")

    admin = campaign.admin
    campaign.join()
    campaign.requester().submit({"r0": 3})
    path = f"/runs/{admin.post(f'{campaign.path}/runs')['id']}"
    monkeypatch.setattr("app.runs.solving.allocate", broken)
    with capture_logs() as logged:
        for _ in range(3):
            admin.run_jobs()
            time_passes(minutes=1)
    events = [line["event"] for line in logged if line["event"] != "job_done"]
    assert events == ["job_attempt_failed", "job_attempt_failed", "job_failed"]

    run = admin.get(path)
    assert run["status"] == "failed"
    assert run["reason"].endswith("It was tried 2 times. The last error: MemoryError.")
    assert scrape(admin.http)["crowdveil_jobs_failed",] == 1
    assert admin.post(f"{campaign.path}/runs")["status"] == "queued"


def test_a_run_that_keeps_killing_its_worker_fails(campaign, workers_keep_dying):
    started = campaign.admin.post(f"{campaign.path}/runs")
    workers_keep_dying()
    run = campaign.admin.get(f"/runs/{started['id']}")
    assert run["status"] == "failed"
    assert "its worker stopped" in run["reason"]


def test_a_task_that_cannot_be_split_is_cancelled_and_says_so(campaign, workers_keep_dying):
    requester = campaign.requester()
    submitted = requester.submit({"r0": 3})
    workers_keep_dying()
    task = requester.task(submitted)
    assert task["status"] == "cancelled"
    assert "split" in task["reason"]


def test_a_round_that_cannot_be_closed_opens_again(campaign, workers_keep_dying):
    path = f"/rounds/{campaign.run()['round_id']}"
    campaign.admin.post(f"{path}/close")
    workers_keep_dying()
    assert campaign.admin.get(path)["status"] == "open"
    assert campaign.close()["status"] == "closed"


def test_a_free_worker_goes_to_the_campaign_that_has_the_fewest(admin, database):
    busy, other = (admin.campaign().requester() for _ in range(2))
    first, second, third, late = (requester.submit({"r0": 1})["id"] for requester in (busy, busy, busy, other))
    assert [claim_next(database).subject_id for _ in range(4)] == [first, late, second, third]
