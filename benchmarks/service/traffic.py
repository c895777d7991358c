"""Assignment reads and uploads. Short bursts alternate with the bare route's, so that noise slows both alike."""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from statistics import median

import httpx2
from sqlalchemy import func, select, text

from app.assignments.models import Holding
from app.core import clock
from app.core.database import Database
from app.readings.models import Reading
from benchmarks.service import load
from benchmarks.service.load import Load, Request
from tests.programs import wait_until

_CONNECTIONS = (50, 500)
_MOST_UPLOADS_PER_SECOND = 1500
_PHONES = 1000
_IS_QUIET = text("""
    SELECT max(state_change) < now() - interval '0.3 s' FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() AND application_name <> 'worker'
""")


def measure(database: Database, url: str, bare_url: str, tokens: dict[str, str], bursts: int, seconds: int) -> None:
    def burst(at: str, requests: list[Request], connections: int) -> Load:
        result = load.apply(at, requests, connections=connections, seconds=seconds)
        with database.session(write=False) as db:
            wait_until(lambda: db.scalar(_IS_QUIET), "the server has worked off what wrk left behind")
        return result

    with database.session(write=False) as db:
        # By position, so that one person's uploads are far apart, as they are in life.
        query = select(Holding.participant_id, Holding.id, Holding.lat, Holding.lon).filter_by(status="assigned")
        units = db.execute(query.order_by(Holding.position, Holding.id)).all()
    recruits = dict.fromkeys(str(unit.participant_id) for unit in units)
    bare = [Request("GET", f"/{key}") for key in recruits]
    reads = _reads(tokens[key] for key in recruits)
    reads_without_work = _reads(token for key, token in tokens.items() if key not in recruits)
    uploads = (_upload(tokens[str(key)], unit, lat, lon) for key, unit, lat, lon in units)
    burst(bare_url, bare, 50)
    burst(url, reads, 50)

    results: defaultdict[tuple[str, int], list[tuple[Load, Load]]] = defaultdict(list)

    def beside_bare(name: str, requests: list[Request], connections: int) -> None:
        results[name, connections].append((burst(url, requests, connections), burst(bare_url, bare, connections)))

    turns = [connections for connections in _CONNECTIONS for _ in range(bursts)]
    unchanged = _with_etags(url, reads)
    for connections in turns:
        beside_bare("reads", reads, connections)
        beside_bare("unchanged", unchanged, connections)
        beside_bare("reads without work", reads_without_work, connections)
    for connections in turns:
        fresh = list(islice(uploads, _MOST_UPLOADS_PER_SECOND * seconds))
        beside_bare("uploads", fresh, connections)
        begun = _reads(upload.token for upload in fresh[:_PHONES])
        beside_bare("reads after an upload", begun, connections)
        beside_bare("unchanged after an upload", _with_etags(url, begun), connections)

    _print_medians(results)
    answered = sum(ours.requests for connections in _CONNECTIONS for ours, _ in results["uploads", connections])
    with database.session(write=False) as db:
        print(f"  {answered:,} uploads answered, {db.scalar(select(func.count()).select_from(Reading)):,} stored")


def _reads(tokens: Iterable[str]) -> list[Request]:
    return [Request("GET", "/v1/me/assignment", token) for token in tokens]


def _with_etags(url: str, reads: list[Request]) -> list[Request]:
    with httpx2.Client(base_url=url, trust_env=False) as http:

        def etag_of(read: Request) -> str:
            return http.get(read.path, headers={"Authorization": f"Bearer {read.token}"}).headers["ETag"]

        return [read._replace(etag=etag_of(read)) for read in reads[:_PHONES]]


def _upload(token: str, unit_id: str, lat: float, lon: float) -> Request:
    taken = {"taken_at": clock.now().isoformat(), "lat": lat, "lon": lon}
    reading = {"unit_id": unit_id, "values": {"value": 61.5}, **taken}
    return Request("POST", "/v1/me/readings", token, json.dumps({"readings": [reading]}))


def _print_medians(results: dict[tuple[str, int], list[tuple[Load, Load]]]) -> None:
    print(f"{'':26}{'connections':>12}{'per second':>12}{'p99 ms':>9}{'errors':>8}{'bare':>7}{'to bare':>9}")
    for (name, connections), pairs in results.items():
        ours, bare = zip(*pairs, strict=True)
        print(
            f"{name:26}{connections:>12}{median(each.per_second for each in ours):>12.0f}"
            f"{median(each.p99_ms for each in ours):>9.0f}{sum(each.errors for each in ours):>8}"
            f"{median(each.per_second for each in bare):>7.0f}"
            f"{median(one.per_second / other.per_second for one, other in pairs):>9.2f}"
        )
