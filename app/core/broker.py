"""Telling Celery workers that a job is waiting. A message holds only the job's id, and may be lost."""

import time
from collections.abc import Sequence
from typing import Any

import structlog

RUN_JOB = "crowdveil.run_job"
_TIMEOUTS = {"socket_timeout": 1, "socket_connect_timeout": 1}
# A frozen Redis would otherwise cost every request a timeout, while it holds one of the few session slots.
_SECONDS_BEFORE_TRYING_AGAIN = 5

log = structlog.get_logger()


class Broker:
    def __init__(self, redis_url: str) -> None:
        from celery import Celery  # embedded mode doesn't pay for this import

        self._celery: Any = Celery(broker=redis_url, set_as_current=False)
        self._celery.conf.update(task_ignore_result=True, broker_transport_options={**_TIMEOUTS, "max_retries": 0})
        self._is_down_until = 0.0

    def announce(self, job_ids: Sequence[str]) -> None:
        """Never fails: the sweeper announces again whatever nobody has claimed."""
        from kombu.exceptions import KombuError
        from redis import RedisError

        if time.monotonic() < self._is_down_until:
            return
        try:
            for job_id in job_ids:
                self._celery.send_task(RUN_JOB, (job_id,), retry=False)
        except (KombuError, RedisError, OSError):
            self._is_down_until = time.monotonic() + _SECONDS_BEFORE_TRYING_AGAIN
            log.warning("broker_unreachable", jobs=len(job_ids))

    def close(self) -> None:
        self._celery.close()
