"""Every kind of job, for the Celery worker and the embedded runner alike."""

from app.core import claims, jobs
from app.core.database import Database
from app.runs.jobs import ALLOCATE, SOLVE_SHARD
from app.tasks.splitting import SPLIT
from app.workflows.closing import CLOSE

HANDLERS = {"split": SPLIT, "allocate": ALLOCATE, "solve_shard": SOLVE_SHARD, "close": CLOSE}


def run(database: Database, job_id: str) -> None:
    claims.run_job(database, HANDLERS, job_id)


def run_next(database: Database) -> bool:
    """Whether there was a job to try."""
    with database.session(write=False) as db:
        job_id = jobs.next_claimable(db)
    if job_id:
        run(database, job_id)
    return job_id is not None
