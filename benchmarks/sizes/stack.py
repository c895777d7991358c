"""A server and a Celery worker on Postgres and Redis, and what each step costs them."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from app.access import page_sessions
from app.core import tokens
from app.core.database import Database
from app.core.settings import Settings
from app.lab.client import Client
from benchmarks.memory import peak_megabytes
from tests import servers


@dataclass(frozen=True)
class Service:
    admin: Client
    database: Database


@dataclass(frozen=True)
class Stack(Service):
    server: servers.Server
    worker: servers.Worker

    @contextmanager
    def measuring(self, step: str) -> Iterator[None]:
        """CPU time is that of the server's and the worker's processes together. Memory is that of the largest."""
        for pid in (*self._api(), *self._workers()):
            Path(f"/proc/{pid}/clear_refs").write_text("5")  # which resets its peak
        cpu_before, started = _cpu_seconds([*self._api(), *self._workers()]), time.monotonic()
        yield
        seconds, api, workers = time.monotonic() - started, self._api(), self._workers()
        cpu = _cpu_seconds([*api, *workers]) - cpu_before
        peaks = f"server {max(map(peak_megabytes, api))} MB, worker {max(map(peak_megabytes, workers))} MB"
        print(f"  {step}: {seconds:.2f} s, {cpu:.2f} s of CPU, {peaks}", flush=True)

    def download(self, path: str, token: str) -> int:
        """Its size in bytes. The path may be the API's or a page's."""
        headers = {"Authorization": f"Bearer {token}", "Accept-Encoding": "identity"}
        if not path.startswith("/v1/"):
            with self.database.session() as db:
                secret = page_sessions.begin_with_token(db, tokens.authenticate(db, token))
            headers["Cookie"] = f"crowdveil_requester={secret}"
        with self.admin.http.stream("GET", path, headers=headers) as response:
            return sum(map(len, response.raise_for_status().iter_bytes()))

    def _api(self) -> list[int]:
        return family(self.server.process.pid)

    def _workers(self) -> list[int]:
        return family(self.worker.process.pid)


@contextmanager
def running(postgres: servers.Postgres) -> Iterator[Stack]:
    """With a new database and new processes, so that no case inherits another's memory."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        redis, url = stack.enter_context(servers.Redis(folder)), postgres.url(postgres.create_database())
        environment = servers.environment_with(database_url=url, redis_url=redis.url, requests_per_minute=10**9)
        servers.crowdveil("migrate", environment=environment)
        database = stack.enter_context(closing(Database(Settings(database_url=url, redis_url=None))))
        worker = stack.enter_context(servers.Worker(folder, environment))
        server = stack.enter_context(servers.Server(folder, environment))
        admin = Client(stack.enter_context(server.client()), servers.admin_token(database_url=url))
        yield Stack(admin, database, server, worker)


def family(pid: int) -> list[int]:
    return [pid, *(each for child in servers.children_of(pid) for each in family(child))]


def _cpu_seconds(pids: list[int]) -> float:
    ticks = 0
    for pid in pids:
        with suppress(FileNotFoundError):
            user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
            ticks += int(user) + int(system)
    return ticks / os.sysconf("SC_CLK_TCK")
