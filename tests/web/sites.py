"""A server for a browser to visit. It and its jobs run in threads: a process would take seconds to load the solver."""

import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass

import httpx2
import uvicorn

from app.core.database import Database
from app.core.settings import Settings
from app.workflows import jobs
from tests.applications import application_for
from tests.people import Admin
from tests.programs import free_port, wait_until
from tests.servers import admin_token


@dataclass
class Site:
    url: str
    admin: Admin


class _RingingDatabase(Database):
    """Rings when a job is added, since asking for one many times a second costs more than the pages do."""

    def __init__(self, settings):
        super().__init__(settings)
        self.bell = threading.Event()

    def end(self, db, *, commit):
        super().end(db, commit=commit)
        if db.info.get("jobs"):
            self.bell.set()


@contextmanager
def empty_site(new_database, **settings):
    with (
        new_database() as place,
        closing(_RingingDatabase(Settings(**place, **settings))) as database,
        application_for(database) as app,
        _serving(app, database) as url,
        httpx2.Client(base_url=url, timeout=120, trust_env=False) as http,
    ):
        yield Site(url, Admin(http, admin_token(**place)))


@contextmanager
def _serving(app, database):
    server = uvicorn.Server(uvicorn.Config(app, port=free_port(), log_config=None, access_log=False))
    stop = threading.Event()

    def work():
        while not stop.is_set():
            if not jobs.run_next(database):
                database.bell.wait(0.5)  # a job that was put off becomes due without a ring
                database.bell.clear()

    threads = [threading.Thread(target=target) for target in (server.run, work)]
    for thread in threads:
        thread.start()
    try:
        wait_until(lambda: server.started, "the server has started")
        yield f"http://127.0.0.1:{server.config.port}"
    finally:
        server.should_exit = True
        stop.set()
        database.bell.set()
        for thread in threads:
            thread.join()
