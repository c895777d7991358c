"""From a task's submission to its published run, on Postgres, in this clone and in an earlier commit by turns.

python -m benchmarks.since_release [--commit 8c2995b]

Each turn runs this file with the other tree's code, so it imports only what both have.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from app.allocation import Participant, Problem, allocate, mean_profile
from app.core.database import Database
from app.core.settings import Settings
from app.geo import apportion, regions_from_spec
from app.lab.city import generated_city
from app.lab.client import Client
from app.lab.pilot import Pilot
from app.lab.problems import region_spec, regular_profiles
from benchmarks.service import seeding
from tests import servers

UNITS_PER_PERSON = 6


def main(
    commit: str = "8c2995b",
    people: int = 100_000,
    turns: int = 3,
    one_turn: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    if one_turn:
        _measure(people)
        return
    clone = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=clone, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name, tree in [(commit, Path(folder)), ("This clone", clone)] * turns:
            print(f"{name}: ", end="", flush=True)
            command = [sys.executable, "-P", __file__, "--one-turn", f"--people={people}"]
            subprocess.run(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, check=True)


def _measure(people: int) -> None:
    allocate(Problem({"r0": 1}, [Participant("u", {"r0": 1}, 1, 1)]))  # so that compiling isn't timed
    city = generated_city(2000)
    spec = region_spec(city, grid=(4, 4))
    profiles = list(regular_profiles(city, regions_from_spec(spec)[0]).values())
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres, redis = stack.enter_context(servers.Postgres()), stack.enter_context(servers.Redis(folder))
        url = postgres.url(postgres.create_database())
        environment = servers.environment_with(database_url=url, redis_url=redis.url)
        servers.crowdveil("migrate", environment=environment)
        stack.enter_context(servers.Worker(folder, environment))
        http = stack.enter_context(stack.enter_context(servers.Server(folder, environment)).client())
        pilot = Pilot.create(Client(http, servers.create_admin(environment)), city.name, spec)
        with closing(Database(Settings(database_url=url, redis_url=None))) as database:
            seeding.participants(database, pilot.campaign["id"], [*profiles], people)
        task = {"title": "Benchmark", "workload": apportion(UNITS_PER_PERSON * people, mean_profile(profiles))}

        started = time.monotonic()
        pilot.add_requester("Benchmark").post("/tasks", task)
        run, reviewed = pilot.run(), time.monotonic()
        recruited = pilot.admin.post(f"/runs/{run['id']}/publish")["summary"]["recruited"]
        ended = time.monotonic()
        print(f"{ended - started:.1f} s, of which publishing {ended - reviewed:.1f} s; {recruited:,} recruited")


if __name__ == "__main__":
    typer.run(main)
