"""The Celery application. It only says that a job is waiting: all state is in the database."""

from functools import cache
from pathlib import Path
from typing import Any

import billiard
from celery import Celery, signals

from app import startup
from app.core import logs
from app.core.broker import RUN_JOB
from app.core.database import Database
from app.core.settings import Settings
from app.workflows import jobs
from workers import embedded

settings = Settings()
logs.configure(settings)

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
)


def work(*, concurrency: int | None, with_beat: bool, heartbeat: Path | None) -> int:
    """Returns the exit status, which is not 0 if Celery gave up, as it does when Redis has become a replica."""
    options = ["--without-gossip", "--without-mingle"]
    if concurrency:
        options.append(f"--concurrency={concurrency}")
    if heartbeat:
        signals.heartbeat_sent.connect(lambda **_: heartbeat.touch(), weak=False)
    else:
        options.append("--without-heartbeat")
    workers: list[Any] = []
    signals.worker_init.connect(lambda sender, **_: workers.append(sender), weak=False)
    startup.finish()
    # Neither of these may queue behind Celery's jobs. They get a process and not threads, because Celery forks, and a
    # fork can copy a lock that another thread holds.
    urgent: list[embedded.Duty] = ["spare", "sweep"] if with_beat else ["spare"]
    with embedded.running(duties=urgent), embedded.running(duties=["slow"]):
        celery.worker_main(["--quiet", "worker", *options])
    return int(workers[0].exitcode or 0) if workers else 1


@cache
def _database() -> Database:
    """Opened on first use, which is after the fork."""
    jobs.collect_garbage_seldom()
    return Database(settings)


def _run_job(_announced_id: str) -> None:
    """Whichever job's turn it is. Each has had a message, so the one that this announced gets another's."""
    try:
        jobs.run_next(_database(), ["main"])
    except Exception as error:  # Celery would log its message, which may quote a row
        logs.report_failure("worker_step_failed", error)


def _keep_logging(**_: object) -> None:
    """Given a receiver, Celery leaves logging as it is, but for resetting the logger that reports dead processes."""
    billiard.get_logger().propagate = True


celery.task(name=RUN_JOB)(_run_job)
signals.setup_logging.connect(_keep_logging)
