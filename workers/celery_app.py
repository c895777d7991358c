"""The Celery application. It only carries ids and the clock's ticks: all state is in the database."""

from functools import cache
from typing import Any

import structlog
from celery import Celery, signals

from app.core import logs
from app.core.broker import RUN_JOB
from app.core.database import UNREACHABLE, Database
from app.core.settings import Settings
from app.workflows import jobs, sweeping

SWEEP = "crowdveil.sweep"

log = structlog.get_logger()
settings = Settings()

celery: Any = Celery("crowdveil", broker=settings.redis_url)
celery.conf.update(
    task_ignore_result=True,
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    broker_transport_options={"socket_timeout": 5, "socket_connect_timeout": 2},
    # The schedule is fixed, so beat needs no file to remember it in.
    beat_scheduler="celery.beat:Scheduler",
    beat_schedule={SWEEP: {"task": SWEEP, "schedule": settings.sweep_seconds}},
)


@cache
def _database() -> Database:
    """Opened on first use, which is after the fork."""
    return Database(settings)


def _run_job(job_id: str) -> None:
    try:
        jobs.run(_database(), job_id)
    except UNREACHABLE:
        log.warning("database_unreachable", job_id=job_id)


def _sweep() -> None:
    try:
        sweeping.sweep(_database())
    except UNREACHABLE:
        log.warning("database_unreachable")


celery.task(name=RUN_JOB)(_run_job)
celery.task(name=SWEEP)(_sweep)
signals.setup_logging.connect(lambda **_: logs.configure(settings), weak=False)
