"""A city's round on Postgres, Redis and Celery, all started on loopback: allocation, load, close, review and export.

python -m benchmarks.service
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import typer

from app.allocation import Participant, Problem, allocate, mean_profile
from app.campaigns.schemas import PROPOSED_SETTINGS
from app.core.database import Database
from app.core.settings import Settings
from app.geo import apportion, regions_from_spec
from app.lab.city import generated_city
from app.lab.client import Client
from app.lab.pilot import Pilot
from app.lab.problems import region_spec, regular_profiles
from benchmarks.memory import peak_megabytes
from benchmarks.service import review, seeding, traffic
from benchmarks.timing import timed
from tests import servers
from tests.programs import free_port

UNITS_PER_PERSON = 6
_EVERYTHING_ON: dict[str, Any] = {
    **PROPOSED_SETTINGS,
    "budget": "100000000",
    "consent": {"text": "I agree.", "contact": "The city"},
}


def main(
    people: int = 100_000, bursts: int = 5, seconds: int = 4, exported: int = 1_000_000, processes: int = 2
) -> None:
    if not shutil.which("wrk"):
        sys.exit("This needs wrk.")
    allocate(Problem({"r0": 1}, [Participant("u", {"r0": 1}, 1, 1)]))  # so that compiling isn't timed
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres, redis = stack.enter_context(servers.Postgres()), stack.enter_context(servers.Redis(folder))
        url = postgres.url(postgres.create_database())
        environment = servers.environment_with(database_url=url, redis_url=redis.url)
        servers.crowdveil("migrate", environment=environment)
        database = stack.enter_context(closing(Database(Settings(database_url=url, redis_url=None))))
        stack.enter_context(servers.Worker(folder, environment | {"PGAPPNAME": "worker"}))  # `traffic` looks for it

        with servers.Server(folder, environment, "--workers", str(processes)) as server, server.client() as http:
            admin = Client(http, servers.create_admin(environment))
            pilot, tokens, task_id, round_id = _allocate(admin, database, people)
            with _bare_server(folder, environment, processes) as bare_url:
                traffic.measure(database, server.url, bare_url, tokens, bursts, seconds)
            seeding.readings(database, people)
            with timed("Closing the round"):
                admin.post(f"/rounds/{round_id}/close")
                report = admin.wait_while(f"/rounds/{round_id}", "closing")["report"]
            print(
                f"  {report['uploaded']:,} readings, {report['withheld']:,} withheld, {report['recruited']:,} payouts"
            )
            _review(admin, database, server.url)

        seeding.released_readings(database, task_id, exported)
        with servers.Server(folder, environment) as server:
            _export(server, pilot.requesters[0].token, task_id)


def _review(admin: Client, database: Database, url: str) -> None:
    pilot, _, workload = _campaign(admin, database, people=10_000, grid=(10, 10))
    pilot.add_requester("Benchmark").post("/tasks", {"title": "Benchmark", "workload": workload})
    seconds = review.seconds_to_load(url, admin.token, pilot.run()["id"])
    print(f"The review of a run with 10,000 people and 100 regions, in Chromium: {seconds:.2f} s")


def _allocate(admin: Client, database: Database, people: int) -> tuple[Pilot, dict[str, str], str, str]:
    pilot, tokens, workload = _campaign(admin, database, people=people, grid=(4, 4))
    units = sum(workload.values())
    by_region = {"title": "By region", "workload": apportion(units - units // 2, workload)}
    at_spots = {"title": "At spots", "area": admin.get(f"{pilot.path}/regions"), "units": units // 2}
    with timed(f"{people:,} people: from {units:,} unit tasks submitted to a published run"):
        task = pilot.add_requester("One").post("/tasks", by_region)
        pilot.add_requester("Another").post("/tasks", at_spots)
        run = pilot.run()
        with timed("  publishing alone"):
            summary = admin.post(f"/runs/{run['id']}/publish")["summary"]
    print("  {recruited:,} recruited, shortfall {shortfall:,}".format(**summary))
    return pilot, tokens, task["id"], run["round_id"]


def _campaign(
    admin: Client, database: Database, *, people: int, grid: tuple[int, int]
) -> tuple[Pilot, dict[str, str], dict[str, int]]:
    """With its people's tokens, and a workload shaped like their visits."""
    city = generated_city(2000)
    spec = region_spec(city, grid=grid)
    profiles = regular_profiles(city, regions_from_spec(spec)[0]).values()
    pilot = Pilot.create(admin, city.name, spec, **_EVERYTHING_ON)
    tokens = seeding.participants(database, pilot.campaign["id"], list(profiles), people)
    seeding.agreement(database, pilot.campaign["id"])
    return pilot, tokens, apportion(UNITS_PER_PERSON * people, mean_profile(profiles))


def _export(server: servers.Server, token: str, task_id: str) -> None:
    headers = {"Authorization": f"Bearer {token}"}
    for kind in ("csv", "geojson"):
        path = f"/v1/tasks/{task_id}/readings?format={kind}"
        with timed(f"Exporting as {kind}"), server.client() as http, http.stream("GET", path, headers=headers) as body:
            lines = sum(chunk.count(b"\n") for chunk in body.iter_bytes())
        print(f"  {lines:,} lines; the server's peak memory is {peak_megabytes(server.process.pid)} MB")


@contextmanager
def _bare_server(folder: Path, environment: dict[str, str], processes: int) -> Iterator[str]:
    port, root = free_port(), Path(__file__).parents[2]
    options = [f"--port={port}", f"--workers={processes}", f"--app-dir={root}", "--no-access-log"]
    command = [sys.executable, "-m", "uvicorn", "benchmarks.service.bare:app", *options]
    with servers.Process(command, folder / "bare.log", environment) as process:
        process.wait_for_port(port)
        yield f"http://127.0.0.1:{port}"


if __name__ == "__main__":
    typer.run(main)
