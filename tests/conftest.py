import gc
import os
import shutil
import sys
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from ipaddress import ip_address

import pytest
from sqlalchemy import create_engine, event

from app.access import admins
from app.access.schemas import AdminIn
from app.core import clock, outbound, schema
from app.core.claims import Handler
from app.core.database import Database, _connect
from app.core.settings import Settings
from app.workflows import jobs
from tests.applications import application_for, client_of
from tests.people import Admin
from tests.servers import Postgres, environment_with


@pytest.fixture(autouse=True, scope="session")
def _no_outside_settings():
    """So that no test can reach a database that the developer's shell names."""
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ.keys() - environment_with().keys():
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_outside_hosts():
    """So that no URL that a test makes up is looked up or called. Only localhost and private numbers have addresses."""
    look_up = outbound.look_up

    def on_this_machine(host):
        with suppress(ValueError):
            if host == "localhost" or not ip_address(host).is_global:
                return look_up(host)
        return []

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outbound, "look_up", on_this_machine)
        yield


@pytest.fixture(autouse=True, scope="session")
def _sql_compiled_once():
    """Each engine would compile every statement anew, which takes longer than most tests.

    What is compiled belongs to a dialect, so new engines take both from the first of their kind that connected.
    """
    first = {}

    def sharing(*arguments, **options):
        engine = create_engine(*arguments, **options | {"query_cache_size": 5000})
        if (known := first.get(engine.name)) and known.dialect.server_version_info:
            if engine.name == "postgresql":  # its pool goes on connecting through the dialect that is replaced here
                event.listen(engine, "do_connect", _connect)
            engine.dialect, engine._compiled_cache = known.dialect, known._compiled_cache
        else:
            first[engine.name] = engine
        return engine

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.core.database.create_engine", sharing)
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_workers():
    """A server in the tests' own process has none."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.core.waiting._WORKERS_GET", 0)
        yield


@pytest.fixture(scope="session")
def postgres():
    with Postgres("fsync=off") as server:
        yield server


@pytest.fixture(scope="session")
def new_postgres_database(postgres):
    """Gives the settings of an empty, migrated database."""
    template = postgres.create_database()
    with closing(Database(Settings(database_url=postgres.url(template)))) as database:
        schema.migrate(database)

    @contextmanager
    def create():
        name = postgres.create_database(template)
        yield {"database_url": postgres.url(name)}
        postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")

    return create


@pytest.fixture(scope="session")
def new_sqlite_database(tmp_path_factory):
    template = tmp_path_factory.mktemp("template")
    with closing(Database(Settings(data_dir=template))) as database:
        schema.migrate(database)

    @contextmanager
    def create():
        yield {"data_dir": shutil.copytree(template, tmp_path_factory.mktemp("data"), dirs_exist_ok=True)}

    return create


@pytest.fixture(params=["sqlite", "postgres"])
def new_database(request):
    return request.getfixturevalue(f"new_{request.param}_database")


@pytest.fixture
def settings():
    """Override this to change the settings of `database` and `admin`."""
    return {}


@pytest.fixture
def database(new_database, settings, tmp_path_factory):
    for_photos = {"data_dir": tmp_path_factory.mktemp("data")}
    with new_database() as place, closing(Database(Settings(**for_photos | place, **settings))) as database:
        yield database


@pytest.fixture(scope="session")
def serve():
    """Gives an admin on an in-process server whose jobs run when a test waits for them."""

    @contextmanager
    def serving(database):
        with database.session() as db:
            token = admins.create(db, None, AdminIn(name="Admin")).token
        with application_for(database) as app, client_of(app) as http:
            yield Admin(http, token, run_jobs=lambda: list(iter(lambda: jobs.run_next(database), False)))

    return serving


@pytest.fixture
def admin(serve, database):
    with serve(database) as admin:
        yield admin


@pytest.fixture
def campaign(admin):
    return admin.campaign()


@pytest.fixture
def no_wait_between_attempts(monkeypatch):
    monkeypatch.setattr(Handler, "wait_after", lambda *_: timedelta())


@pytest.fixture
def time_passes(monkeypatch):
    def skip(**duration):
        before = clock.now
        monkeypatch.setattr(clock, "now", lambda: before() + timedelta(**duration))

    return skip


def pytest_configure():
    # The tests start hundreds of processes, and without bytecode each would compile crowdveil again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    gc.set_threshold(20_000)


def pytest_collection_modifyitems(items):
    """The longest tests are those of the workflows. Run last, they would leave the other cores idle."""
    items.sort(key=lambda item: item.path.parent.name != "workflows")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through every module


def pytest_addoption(parser):
    parser.addoption("--histories", type=int, default=5, help="how many random histories test the promises")
