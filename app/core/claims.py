"""Running a job: a claim, a lease that is renewed while it runs, and a cap on attempts."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import structlog
from sqlalchemy import ColumnElement, delete, update
from sqlalchemy.orm import Session

from app.core import clock
from app.core.database import UNREACHABLE, Database, is_disk_full
from app.core.ids import new_id
from app.core.jobs import Job, is_claimable, is_slow
from app.core.settings import Settings

log = structlog.get_logger()


class ClaimLost(Exception):
    """The lease ran out and another worker has the job."""


class TryAgain(Exception):
    """The attempt failed in a way that the handler expects. The message is stored, so it must quote nobody's data."""


@dataclass(frozen=True)
class Claim:
    database: Database
    id: str
    job_id: str
    kind: str
    subject_id: str
    attempt: int
    last_error: str | None

    @contextmanager
    def finishing(self) -> Iterator[Session]:
        """The job's last transaction: its effects and its being done commit together, or not at all."""
        with self.database.session() as db:
            yield db
            if db.scalar(delete(Job).where(self.is_held()).returning(Job.id)) is None:
                raise ClaimLost

    def is_held(self) -> ColumnElement[bool]:
        return (Job.id == self.job_id) & (Job.claim == self.id)

    def update(self, db: Session, **values: object) -> bool:
        return db.scalar(update(Job).where(self.is_held()).values(**values).returning(Job.id)) is not None


@dataclass(frozen=True)
class Handler:
    run: Callable[[Claim], None]
    """Must end with `claim.finishing()`, and be safe to repeat up to there."""
    give_up: Callable[[Session, str, str], None]
    """Takes the subject's id and a reason, and leaves the subject in a state that someone can act on."""
    waits: Sequence[timedelta] | None = None
    """Between one attempt and the next. By default, the operator's number of attempts come seconds apart."""

    def attempts(self, settings: Settings) -> int:
        return settings.job_attempts if self.waits is None else len(self.waits) + 1

    def wait_after(self, attempt: int) -> timedelta:
        """After the last attempt, this is how long it is until the job is given up."""
        if self.waits is None:
            return timedelta(seconds=attempt)
        return self.waits[attempt - 1] if attempt <= len(self.waits) else timedelta()


def run_claimed(claim: Claim, handler: Handler) -> None:
    started = time.monotonic()
    with structlog.contextvars.bound_contextvars(job_id=claim.job_id, kind=claim.kind, subject_id=claim.subject_id):
        if claim.attempt > handler.attempts(claim.database.settings):
            _give_up(claim, handler)
            return
        try:
            with _renewing(claim):
                handler.run(claim)
        except ClaimLost:
            log.warning("job_claim_lost")
        except TryAgain as cause:
            log.info("job_put_off", attempt=claim.attempt, cause=str(cause))
            _retry_later(claim, handler, str(cause))
        except Exception as error:
            log.exception("job_attempt_failed", attempt=claim.attempt)
            # Only the type is kept: a message may quote someone's data.
            _retry_later(claim, handler, "the disk was full" if is_disk_full(error) else type(error).__name__)
        else:
            log.info("job_done", seconds=round(time.monotonic() - started, 3))


def take_claim(database: Database, job_id: str) -> Claim | None:
    claim_id = new_id("clm")
    with database.session() as db:
        job = db.execute(
            update(Job)
            .where(Job.id == job_id, is_claimable())
            .values(claim=claim_id, attempts=Job.attempts + 1, due_at=_lease_end(database))
            .returning(Job.kind, Job.subject_id, Job.attempts, Job.error)
        ).first()
    return Claim(database, claim_id, job_id, *job) if job else None


def _give_up(claim: Claim, handler: Handler) -> None:
    reason = f"It was tried {claim.attempt - 1} times. The last error: {claim.last_error or 'its worker stopped'}."
    if is_slow(claim.kind):  # the fault is outside, so no failed job is left for the operator
        with suppress(ClaimLost), claim.finishing() as db:
            handler.give_up(db, claim.subject_id, reason)
        log.warning("job_given_up", reason=reason)
        return
    with claim.database.session() as db:
        handler.give_up(db, claim.subject_id, reason)
        if not claim.update(db, claim=None, failed_at=clock.now()):
            db.rollback()
    log.error("job_failed", reason=reason)


def _retry_later(claim: Claim, handler: Handler, cause: str) -> None:
    """If the database is down, the lease runs out instead."""
    with suppress(*UNREACHABLE), claim.database.session() as db:
        now = clock.now()
        claim.update(db, claim=None, error=cause, announced_at=now, due_at=now + handler.wait_after(claim.attempt))


@contextmanager
def _renewing(claim: Claim) -> Iterator[None]:
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(claim.database.settings.job_lease_seconds / 4):
            with suppress(*UNREACHABLE), claim.database.session() as db:
                claim.update(db, due_at=_lease_end(claim.database))

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _lease_end(database: Database) -> datetime:
    return clock.now() + timedelta(seconds=database.settings.job_lease_seconds)
