"""Prometheus metrics. Jobs and runs are read from the database, so workers need no endpoint of their own."""

import os
import re
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.core import clock
from app.core.database import UNREACHABLE, Database
from app.core.jobs import Job
from app.runs.models import Run

_PARTICIPANTS_ROUTE = re.compile(r"(/v1)?/me(/|$)|/service-worker")

_this_process = CollectorRegistry()
_requests = Counter("crowdveil_requests", "HTTP requests.", ["method", "route", "status"], registry=_this_process)
_seconds = Histogram("crowdveil_request_seconds", "Time to answer.", ["method", "route"], registry=_this_process)


def observe_request(method: str, route: str, status: int, seconds: float) -> None:
    _requests.labels(method, route, status).inc()
    _seconds.labels(method, route).observe(seconds)


def render(database: Database, *, public: bool) -> bytes:
    registry, requests = CollectorRegistry(), _this_process
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(requests := CollectorRegistry())  # type: ignore[no-untyped-call]
    registry.register(_WithoutParticipants(requests) if public else requests)
    registry.register(_Stored(database))
    return generate_latest(registry)


class _WithoutParticipants(Collector):
    """Their request counts would let a requester watch readings arrive."""

    def __init__(self, requests: Collector) -> None:
        self._requests = requests

    def collect(self) -> Iterator[Metric]:
        for family in self._requests.collect():
            family.samples = [each for each in family.samples if not _PARTICIPANTS_ROUTE.match(each.labels["route"])]
            yield family


class _Stored(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            with self._database.session(write=False) as db:
                found = [*_jobs(db), *_runs(db)]
        except UNREACHABLE:
            found = []
        yield GaugeMetricFamily("crowdveil_database_up", "Whether the database answers.", bool(found))
        yield from found


def _jobs(db: Session) -> Iterator[Metric]:
    # A dead worker's claim stays on its job, so only the lease tells that the job is waiting again.
    is_running = Job.claim.is_not(None) & (Job.due_at > clock.now())
    waiting = select(func.count(), func.min(Job.created_at)).where(Job.failed_at.is_(None), ~is_running)
    depth, oldest = db.execute(waiting).one()
    running, failed = db.execute(select(func.count().filter(is_running), func.count(Job.failed_at))).one()
    age = (clock.now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("crowdveil_queue_depth", "Jobs waiting for a worker.", depth)
    yield GaugeMetricFamily("crowdveil_queue_age_seconds", "How long the oldest of them has waited.", age)
    yield GaugeMetricFamily("crowdveil_jobs_running", "Jobs that a live worker has claimed.", running)
    yield GaugeMetricFamily("crowdveil_jobs_failed", "Jobs that were given up.", failed)


def _runs(db: Session) -> Iterator[Metric]:
    runs = GaugeMetricFamily("crowdveil_runs", "Runs.", labels=["status"])
    for status, count in db.execute(select(Run.status, func.count()).group_by(Run.status)):
        runs.add_metric([status], count)
    yield runs
    solved = select(Run.created_at, Run.solved_at).where(Run.solved_at.is_not(None))
    last = db.execute(solved.order_by(Run.solved_at.desc()).limit(1)).first()
    seconds = (last.solved_at - last.created_at).total_seconds() if last else 0
    yield GaugeMetricFamily("crowdveil_last_run_seconds", "From request to review, for the latest run.", seconds)
