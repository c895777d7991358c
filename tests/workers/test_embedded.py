"""The runner that `serve` starts when there is no Redis. On Postgres, where a job can be held half-way."""

import os
import signal

from tests.faults.stack import QUICK, Sql
from tests.faults.work import Split, check_all_end_once, half_done, prepared
from tests.people import Admin
from tests.programs import wait_until
from tests.servers import Server, admin_token, children_of, environment_with, is_alive, log_events


def test_the_runner_is_restarted_when_killed_and_never_outlives_the_server(new_postgres_database, tmp_path):
    with (
        new_postgres_database() as place,
        Server(tmp_path, environment_with(**place, **QUICK)) as server,
        server.client() as http,
    ):
        admin, sql = Admin(http, admin_token(**place)), Sql(place["database_url"])
        works = prepared(admin, sql, [Split])
        with half_done(sql, works):
            (first,) = children_of(server.process.pid)
            os.kill(first, signal.SIGKILL)
        check_all_end_once(sql, works)
        assert "job_runner_restarted" in {event["event"] for event in log_events(server)}

        (second,) = children_of(server.process.pid)
        server.process.kill()
        wait_until(lambda: not is_alive(second), "the runner has gone too")
