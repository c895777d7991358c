from contextlib import closing

import pytest

from app.core import schema
from app.core.database import Database
from app.core.settings import Settings
from tests.faults.stack import QUICK, WRITES_AT_ONCE, Sql, Stack
from tests.people import Admin
from tests.servers import Postgres, Redis, Server, Worker, admin_token, environment_with


@pytest.fixture(scope="package")
def _shared_stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    # Only processes crash here, not the machine, so what Postgres has written survives without fsync.
    with Postgres("fsync=off") as postgres, Redis(folder) as redis:
        url = postgres.url(postgres.create_database())
        with closing(Database(Settings(database_url=url))) as database:
            schema.migrate(database)
        environment = environment_with(database_url=url, redis_url=redis.url, pool_size=2 * WRITES_AT_ONCE, **QUICK)
        options = ("--beat", "--concurrency=3", "--heartbeat=heartbeat")
        with (
            Worker(folder, environment, *options) as worker,
            Server(folder, environment) as server,
            server.client() as http,
        ):
            yield Stack(postgres, redis, server, worker, Admin(http, admin_token(database_url=url)), Sql(url))


@pytest.fixture
def stack(_shared_stack):
    """Processes are slow to start, so the tests share them, and only those that were left dead start again."""
    for part in (_shared_stack.redis, _shared_stack.worker, _shared_stack.server):
        if part.process.poll() is not None:
            part.start()
    yield _shared_stack
    if _shared_stack.worker.process.poll() is None:
        _shared_stack.sql.wait_for_jobs()
