"""Every kind of job, for the Celery worker and the embedded runner alike."""

import gc
from collections.abc import Sequence

from app.core import claims, jobs
from app.core.database import Database
from app.events.service import dispatching_to
from app.flags.checking import CHECK_FLAGS
from app.media.removal import SWEEP_PHOTOS
from app.notifications.sending import NOTIFY
from app.runs.jobs import ALLOCATE, SOLVE_SHARD
from app.runs.publishing import PUBLISH
from app.runs.trials import TRIAL
from app.tasks.splitting import SPLIT
from app.webhooks.delivering import DELIVER, add_deliveries
from app.workflows.campaign_end import DELETE
from app.workflows.closing import CLOSE

HANDLERS = {
    "split": SPLIT,
    "allocate": ALLOCATE,
    "solve_shard": SOLVE_SHARD,
    "trial": TRIAL,
    "publish": PUBLISH,
    "close": CLOSE,
    "check_flags": CHECK_FLAGS,
    "delete_campaign": DELETE,
    "sweep_photos": SWEEP_PHOTOS,
    "dispatch_events": dispatching_to(add_deliveries),
    "deliver": DELIVER,
    "notify": NOTIFY,
}


def claim_next(database: Database, lane: jobs.Lane, *, as_spare: bool = False) -> claims.Claim | None:
    while True:
        with database.session(write=False) as db:
            job_id = jobs.next_claimable(db, lane, as_spare=as_spare)
        if job_id is None:
            return None
        if claim := claims.take_claim(database, job_id):  # or else another worker was quicker
            return claim


def run_claimed(claim: claims.Claim) -> None:
    claims.run_claimed(claim, HANDLERS[claim.kind])


def run_next(database: Database, lanes: Sequence[jobs.Lane] = ("main", "slow"), *, as_spare: bool = False) -> bool:
    """Whether there was a job to try."""
    for lane in lanes:
        if claim := claim_next(database, lane, as_spare=as_spare):
            run_claimed(claim)
            return True
    return False


def collect_garbage_seldom() -> None:
    """For a worker's process. A run makes millions of objects that live on, and each collection walks through them."""
    gc.set_threshold(50_000)
