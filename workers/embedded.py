"""A child process that takes jobs straight from the job table.

Without Redis, the server has one for every duty. A Celery worker has one for the slow lane, and one for the spare
worker and the sweep.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Literal, get_args

import structlog

from app import startup
from app.core import logs
from app.core.claims import Claim
from app.core.database import Database
from app.core.settings import Settings

Duty = Literal["main", "spare", "slow", "sweep"]

# Two, so that a long solve doesn't hold up splits and closes.
_THREADS = 2
_IDLE_SECONDS = 0.1
_SLOW_JOBS_AT_ONCE = 16
_SLOW_IDLE_SECONDS = _SPARE_IDLE_SECONDS = 0.5

log = structlog.get_logger()


@contextmanager
def running(environment: Mapping[str, str] = os.environ, *, duties: Sequence[Duty] = get_args(Duty)) -> Iterator[None]:
    """Keep a runner alive. It ends when its standard input does, and so never outlives its parent."""
    stopping = threading.Event()

    def supervise() -> None:
        while not stopping.is_set():
            command = [sys.executable, "-P", "-m", "workers.embedded", *duties]
            with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True) as child:
                while child.poll() is None and not stopping.wait(0.2):
                    pass
            if not stopping.wait(1):
                log.error("job_runner_restarted", exit_code=child.returncode)

    supervisor = threading.Thread(target=supervise, daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()


def main(duties: Sequence[str]) -> None:
    startup.begin()
    from app.workflows import jobs
    from app.workflows.sweeping import sweep

    startup.finish()
    settings = Settings()
    logs.configure(settings)
    jobs.collect_garbage_seldom()
    # The slow lane has connections of its own, or its threads could take them all.
    database, slow_database, stopping = Database(settings), Database(settings), threading.Event()

    def repeat(step: Callable[[], object], pause: float) -> threading.Thread:
        """Pauses unless the step says that there is more to do."""

        def loop() -> None:
            while not stopping.is_set():
                try:
                    more = step()
                except Exception as error:
                    logs.report_failure("job_runner_step_failed", error)
                    stopping.wait(settings.sweep_seconds)
                else:
                    stopping.wait(0 if more else pause)

        thread = threading.Thread(target=loop, daemon=True)
        thread.start()
        return thread

    slow_jobs: list[threading.Thread] = []

    def run_slow_jobs(claim: Claim | None) -> None:
        try:
            while claim:
                jobs.run_claimed(claim)
                claim = None if stopping.is_set() else jobs.claim_next(slow_database, "slow")
        except Exception as error:
            logs.report_failure("job_runner_step_failed", error)

    def start_slow_job() -> bool:
        """Threads are started as they are needed, so that only one keeps asking while there is nothing to do."""
        slow_jobs[:] = [thread for thread in slow_jobs if thread.is_alive()]
        if len(slow_jobs) >= _SLOW_JOBS_AT_ONCE or (claim := jobs.claim_next(slow_database, "slow")) is None:
            return False
        thread = threading.Thread(target=run_slow_jobs, args=(claim,), daemon=True)
        thread.start()
        slow_jobs.append(thread)
        return True

    if set(duties) == {"slow"}:
        os.nice(10)
    run_next = partial(jobs.run_next, database, ["main"])
    steps: dict[str, list[tuple[Callable[[], object], float]]] = {
        "main": [(run_next, _IDLE_SECONDS)] * _THREADS,
        "spare": [(partial(run_next, as_spare=True), _SPARE_IDLE_SECONDS)],
        "slow": [(start_slow_job, _SLOW_IDLE_SECONDS)],
        "sweep": [(partial(sweep, database), settings.sweep_seconds)],
    }
    threads = [repeat(*step) for duty in duties for step in steps[duty]]
    sys.stdin.read()
    stopping.set()
    # A job that needs longer is cut off, and taken up again when its lease has run out.
    deadline = time.monotonic() + 5
    for thread in (*threads, *slow_jobs):
        thread.join(max(deadline - time.monotonic(), 0))
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1:])
