"""Telling Celery workers that a job is waiting. A message holds only the job's id, and may be lost."""

from collections.abc import Sequence
from typing import Any

import structlog

RUN_JOB = "crowdveil.run_job"
_TIMEOUTS = {"socket_timeout": 1, "socket_connect_timeout": 1}

log = structlog.get_logger()


class Broker:
    def __init__(self, redis_url: str) -> None:
        from celery import Celery  # embedded mode doesn't pay for this import

        self._celery: Any = Celery(broker=redis_url, set_as_current=False)
        self._celery.conf.update(task_ignore_result=True, broker_transport_options={**_TIMEOUTS, "max_retries": 0})

    def announce(self, job_ids: Sequence[str]) -> None:
        """Never fails: the sweeper announces again whatever nobody has claimed."""
        from kombu.exceptions import KombuError
        from redis import RedisError

        try:
            for job_id in job_ids:
                self._celery.send_task(RUN_JOB, (job_id,), retry=False)
        except (KombuError, RedisError, OSError):
            log.warning("broker_unreachable", jobs=len(job_ids))

    def close(self) -> None:
        self._celery.close()
