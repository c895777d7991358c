"""Receivers that hang, and workers that die while they wait for one."""

import os
import signal

from tests.faults.stack import QUICK, Sql
from tests.faults.work import Work
from tests.people import Admin
from tests.programs import wait_until
from tests.receivers import Receiver
from tests.servers import Server, admin_token, children_of, environment_with


def check_nothing_waits_and_nothing_is_lost(admin, sql, parent):
    with Receiver("trickle") as hanging, Receiver() as quick:
        work = Work(admin, sql)
        # More than any worker has places for, at four webhooks.
        for url in (*[hanging.url] * 4, quick.url):
            work.requester.post("/webhooks", {"url": url, "events": ["task.ended"]})
        for _ in range(5):
            work.requester.post(f"/tasks/{work.requester.submit({'r0': 1})['id']}/cancel")
        wait_until(lambda: (len(hanging.calls), len(quick.calls)) == (4, 5), "each webhook has had its turn")

        work.submit().publish()
        assert work.campaign.close()["status"] == "closed"
        assert len(hanging.calls) == 4

        (runner,) = (pid for pid, command in children_of(parent.process.pid).items() if "slow" in command.split())
        os.kill(runner, signal.SIGKILL)
        hanging.answer = 204
        sql.wait_for_jobs()
    ids = [[call.headers["webhook-id"] for call in receiver.calls] for receiver in (hanging, quick)]
    assert set(ids[0][4:]) == set(ids[1])
    assert sql("SELECT status, count(*) FROM deliveries GROUP BY status") == [("delivered", 25)]


def test_on_celery(stack):
    check_nothing_waits_and_nothing_is_lost(stack.admin, stack.sql, stack.worker)


def test_embedded(new_postgres_database, tmp_path):
    with (
        new_postgres_database() as place,
        Server(tmp_path, environment_with(**place, **QUICK)) as server,
        server.client() as http,
    ):
        check_nothing_waits_and_nothing_is_lost(Admin(http, admin_token(**place)), Sql(place["database_url"]), server)
