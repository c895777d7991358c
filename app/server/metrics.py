"""Prometheus metrics. Jobs and runs are read from the database, so workers need no endpoint of their own."""

import os
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.core import clock
from app.core.database import UNREACHABLE, Database
from app.core.jobs import Job, in_lane, is_claimable, is_running
from app.runs.models import Run

_MONITORING_ROUTES = ("/healthz", "/readyz", "/metrics")
_ALL, _OPEN = "crowdveil_", "crowdveil_open_"

_this_process = CollectorRegistry()


class _Requests:
    def __init__(self, prefix: str) -> None:
        labels = ["method", "route"]
        self._count = Counter(f"{prefix}requests", "HTTP requests.", [*labels, "status"], registry=_this_process)
        self._seconds = Histogram(f"{prefix}request_seconds", "Time to answer.", labels, registry=_this_process)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._count.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)


_all_requests, _open_requests = _Requests(_ALL), _Requests(_OPEN)


def observe_request(method: str, route: str, status: int, seconds: float, *, is_staff_only: bool) -> None:
    """`is_staff_only`: an admin or a requester was let in by a route that is closed to participants.

    Only those and monitoring are counted for all to see. Any other request, even for an icon or with a revoked token,
    may be a participant's, and its count would tell a requester when someone joins or takes a reading.
    """
    _all_requests.observe(method, route, status, seconds)
    if is_staff_only or route in _MONITORING_ROUTES:
        _open_requests.observe(method, route, status, seconds)


def render(database: Database, *, public: bool) -> bytes:
    registry, requests = CollectorRegistry(), _this_process
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(requests := CollectorRegistry())  # type: ignore[no-untyped-call]
    registry.register(_Shown(requests, public=public))
    registry.register(_Stored(database, public=public))
    return generate_latest(registry)


class _Shown(Collector):
    """One of the two sets of request metrics, under the same names either way."""

    def __init__(self, requests: Collector, *, public: bool) -> None:
        self._requests, self._public = requests, public

    def collect(self) -> Iterator[Metric]:
        for family in self._requests.collect():
            if family.name.startswith(_OPEN) == self._public:
                family.name = family.name.replace(_OPEN, _ALL)
                family.samples = [each._replace(name=each.name.replace(_OPEN, _ALL)) for each in family.samples]
                yield family


class _Stored(Collector):
    def __init__(self, database: Database, *, public: bool) -> None:
        self._database, self._public = database, public

    def collect(self) -> Iterator[Metric]:
        try:
            with self._database.session(write=False) as db:
                found = [*_jobs(db), *_runs(db), *(() if self._public else _slow_jobs(db))]
        except UNREACHABLE:
            found = []
        yield GaugeMetricFamily("crowdveil_database_up", "Whether the database answers.", bool(found))
        yield from found


def _jobs(db: Session) -> Iterator[Metric]:
    waiting = select(func.count(), func.min(Job.created_at)).where(
        in_lane("main"), Job.failed_at.is_(None), ~is_running()
    )
    depth, oldest = db.execute(waiting).one()
    counts = select(func.count().filter(is_running()), func.count(Job.failed_at)).where(in_lane("main"))
    running, failed = db.execute(counts).one()
    age = (clock.now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("crowdveil_queue_depth", "Jobs waiting for a worker.", depth)
    yield GaugeMetricFamily("crowdveil_queue_age_seconds", "How long the oldest of them has waited.", age)
    yield GaugeMetricFamily("crowdveil_jobs_running", "Jobs that a live worker has claimed.", running)
    yield GaugeMetricFamily("crowdveil_jobs_failed", "Jobs that were given up.", failed)


def _slow_jobs(db: Session) -> Iterator[Metric]:
    """Not for the public, since one participant's action can start one."""
    due = db.execute(select(func.count()).where(in_lane("slow"), is_claimable())).scalar_one()
    yield GaugeMetricFamily("crowdveil_slow_queue_depth", "Deliveries and other slow jobs that are due.", due)


def _runs(db: Session) -> Iterator[Metric]:
    runs = GaugeMetricFamily("crowdveil_runs", "Runs.", labels=["status"])
    for status, count in db.execute(select(Run.status, func.count()).group_by(Run.status)):
        runs.add_metric([status], count)
    yield runs
    solved = select(Run.created_at, Run.solved_at).where(Run.solved_at.is_not(None))
    last = db.execute(solved.order_by(Run.solved_at.desc()).limit(1)).first()
    seconds = (last.solved_at - last.created_at).total_seconds() if last else 0
    yield GaugeMetricFamily("crowdveil_last_run_seconds", "From request to review, for the latest run.", seconds)
