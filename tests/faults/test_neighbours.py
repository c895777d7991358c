"""One campaign is stuck, with all that it can get hold of, and another carries on."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import pytest

from app.core.database import Database
from app.core.locks import Lock, lock
from app.core.settings import Settings
from tests.faults.stack import QUICK, WRITES_AT_ONCE, Sql
from tests.faults.work import Work
from tests.media.pictures import saved, scene, sent
from tests.people import Admin, reading
from tests.programs import wait_until
from tests.servers import Server, admin_token, environment_with


@contextmanager
def locked(sql, campaign):
    with closing(Database(Settings(database_url=sql.url))) as database, database.session() as db:
        lock(db, Lock.CAMPAIGN, campaign.id)
        lock(db, Lock.UPLOADS, campaign.id)
        yield


def writes_of(work):
    """One for each way in which a request shows its campaign, and for each kind of slot."""
    campaign, person = work.campaign, work.people[0]
    batch = [reading(unit) for unit in person.units()]
    return {
        "by token": partial(person.upload, *batch),
        "by path": partial(work.admin.patch, campaign.path, name="Air"),
        "by invite": campaign.join,
        "large body": partial(person.upload, *batch * 111),
        "photo": partial(sent, person, saved(scene())),
    }


@pytest.mark.parametrize(
    ("kind", "slots"),
    [*((kind, WRITES_AT_ONCE) for kind in ("by token", "by path", "by invite")), ("large body", 1), ("photo", 2)],
)
def test_requests_that_wait_for_one_campaigns_lock_hold_up_no_others(stack, kind, slots):
    stuck, other = (Work(stack.admin, stack.sql).submit().publish() for _ in range(2))
    write, others_write = writes_of(stuck)[kind], writes_of(other)[kind]
    with ThreadPoolExecutor(slots + 4) as threads, locked(stack.sql, stuck.campaign):
        waiting = [threads.submit(write) for _ in range(slots + 4)]
        stack.sql.wait_for_queue(slots)
        others_write()
        assert stuck.people[1].units()
        assert not any(each.done() for each in waiting)
    assert all(each.result() for each in waiting)


def check_jobs_of_one_campaign_hold_up_no_others(admin, sql, workers):
    stuck, other = Work(admin, sql), Work(admin, sql).submit().publish()
    with sql.holding("unit_tasks"):
        for _ in range(workers + 3):
            stuck.submit()
        sql.wait_for_queue(workers)
        # By the schedule, so that the sweep has to get through as well.
        admin.patch(other.campaign.path, round_days=1)
        other.requester.post(f"/tasks/{other.task['id']}/cancel")
        sql("UPDATE rounds SET opened_at = opened_at - interval '1 day' WHERE campaign_id = %s", other.campaign.id)
        wait_until(lambda: admin.get(other.round_path)["status"] == "closed", "the other campaign's round has closed")
        assert sql.count("jobs WHERE kind = 'split' AND claim IS NOT NULL") == workers
    sql.wait_for_jobs()


def test_jobs_on_celery(stack):
    check_jobs_of_one_campaign_hold_up_no_others(stack.admin, stack.sql, workers=3)


def test_jobs_in_the_embedded_runner(new_postgres_database, tmp_path):
    with (
        new_postgres_database() as place,
        Server(tmp_path, environment_with(**place, **QUICK)) as server,
        server.client() as http,
    ):
        admin, sql = Admin(http, admin_token(**place)), Sql(place["database_url"])
        check_jobs_of_one_campaign_hold_up_no_others(admin, sql, workers=2)
