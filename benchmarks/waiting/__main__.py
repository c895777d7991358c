"""How long uploads and reads wait while a city's run is published and its round closes, there and in another campaign.

python -m benchmarks.waiting [--sqlite] [--people 10000 --people 100000]
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import typer
from sqlalchemy import text

from app.allocation import Participant, Problem, allocate
from app.core.database import Database
from app.core.settings import Settings
from app.lab.client import Client
from benchmarks.memory import peak_megabytes
from benchmarks.service import seeding
from benchmarks.sizes.crowds import City
from benchmarks.sizes.stack import Service, family
from benchmarks.timing import timed
from benchmarks.waiting.bystanders import Bystanders, Work, work_in
from tests import servers

UNITS_PER_PERSON = 6
_BYSTANDERS_UNITS = 6000


def main(people: list[int] | None = None, sqlite: bool = False) -> None:
    allocate(Problem({"r0": 1}, [Participant("u", {"r0": 1}, 1, 1)]))  # so that compiling isn't timed
    for size in people or (10_000, 100_000):
        print(f"{size:,} people, on {'SQLite' if sqlite else 'Postgres'}", flush=True)
        with _service(sqlite) as service:
            _measure(service, size)


def _measure(service: Service, people: int) -> None:
    admin, database = service.admin, service.database
    city, neighbour = City.of(service, people), City.of(service, 2000)
    work = {"that campaign": _at_work(city, database), "another": _at_work(neighbour, database)}
    bystanders = Bystanders(admin.http.base_url.netloc.decode(), work)
    city.order(UNITS_PER_PERSON * people)

    with bystanders.going_on(), timed(f"  A run for {UNITS_PER_PERSON * people:,} more units"):
        run = city.pilot.run()
    with bystanders.going_on(), timed("  Publishing it"):
        admin.post(f"/runs/{run['id']}/publish")
    if not database.is_embedded:
        _bare_copy(database, run["id"], bystanders)

    seeding.most_of_the_work(database, run["id"])
    with bystanders.going_on(), timed("  Closing the round"):
        admin.post(f"/rounds/{run['round_id']}/close")
        report = admin.wait_while(f"/rounds/{run['round_id']}", "closing")["report"]
    print("    {uploaded:,} readings, {withheld:,} withheld, {recruited:,} payouts".format(**report))


def _at_work(city: City, database: Database) -> Work:
    city.order(_BYSTANDERS_UNITS)
    return work_in(database, city.pilot.publish()["round_id"], city.tokens)


def _bare_copy(database: Database, run_id: str, bystanders: Bystanders) -> None:
    """Of the run's rows, as bytes that are ready, into a table like theirs that holds all the others."""
    with database.session() as db:
        db.execute(text("CREATE TABLE bare (LIKE holdings INCLUDING ALL)"))
        db.execute(text("INSERT INTO bare SELECT * FROM holdings WHERE run_id <> :run"), {"run": run_id})
        cursor: Any = db.connection().connection.cursor()
        with cursor.copy("COPY (SELECT * FROM holdings WHERE run_id = %s) TO STDOUT", [run_id]) as copy:
            rows = b"".join(copy)
    with bystanders.going_on(), timed("  A bare COPY of the same rows"), database.session() as db:
        cursor = db.connection().connection.cursor()
        with cursor.copy("COPY bare FROM STDIN") as copy:
            copy.write(rows)
    with database.session() as db:
        db.execute(text("DROP TABLE bare"))


@contextmanager
def _service(sqlite: bool) -> Iterator[Service]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        place: dict[str, Any] = {"data_dir": folder / "data"}
        broker = {}
        if not sqlite:
            postgres = stack.enter_context(servers.Postgres())
            place["database_url"] = postgres.url(postgres.create_database())
            broker["redis_url"] = stack.enter_context(servers.Redis(folder)).url
        environment = servers.environment_with(**place, **broker)
        servers.crowdveil("migrate", environment=environment)
        workers = [stack.enter_context(servers.Worker(folder, environment))] if broker else []
        server = stack.enter_context(servers.Server(folder, environment))
        http = stack.enter_context(server.client())
        database = stack.enter_context(closing(Database(Settings(**place, redis_url=None))))
        yield Service(Client(http, servers.admin_token(**place)), database)
        processes = [pid for each in (server, *workers) for pid in family(each.process.pid)]
        print(f"  The largest process peaked at {max(map(peak_megabytes, processes))} MB")
        if not sqlite:
            with database.session(write=False) as db:
                print(
                    f"  The database has {db.scalar(text('SELECT pg_database_size(current_database())')) // 10**6} MB"
                )


if __name__ == "__main__":
    typer.run(main)
