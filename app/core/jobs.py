"""The job table. A row stays until its job is done; a message only says that it is worth looking.

There are two lanes. The main one is for the work of a round. The slow one is for whatever waits on the outside world,
and has threads of its own that read the table, so that it never takes a place from a run or a close.

In the main lane, a free worker goes to the campaign that has the fewest. One campaign may so have them all, and for
minutes, which is why a spare one stands by for the others.
"""

from datetime import datetime, timedelta
from typing import Literal, get_args

from sqlalchemy import ColumnElement, Row, case, delete, func, literal, select, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core import clock
from app.core.columns import Base, CreatedAt, Id, Key, UtcDateTime
from app.core.ids import new_id

Kind = Literal["split", "allocate", "solve_shard", "trial", "publish", "close", "check_flags"]
SlowKind = Literal["dispatch_events", "deliver", "notify", "sweep_photos", "delete_campaign"]
Lane = Literal["main", "slow"]

# By then an ordinary worker would have taken the job, if any were free.
_SPARE_WAITS = timedelta(seconds=0.5)


class Job(Base):
    __tablename__ = "jobs"

    id: Mapped[Key]
    kind: Mapped[str]
    subject_id: Mapped[Id]
    line: Mapped[Id | None]
    """In the main lane, its campaign. Slow jobs in one line take turns, so that a receiver that hangs ties up one
    thread, however much it is sent."""
    created_at: Mapped[CreatedAt]
    announced_at: Mapped[CreatedAt]
    due_at: Mapped[CreatedAt]
    """When it may next be claimed. While it is claimed, that is the end of the lease."""
    claim: Mapped[Id | None]
    attempts: Mapped[int] = mapped_column(default=0)
    failed_at: Mapped[datetime | None]
    error: Mapped[str | None]


def enqueue(db: Session, kind: Kind, subject_id: str, campaign_id: str) -> None:
    """A row now, and a message once the transaction has committed."""
    job = Job(id=new_id("job"), kind=kind, subject_id=subject_id, line=campaign_id)
    db.add(job)
    db.info.setdefault("jobs", []).append(job.id)


def enqueue_slow(
    db: Session, kind: SlowKind, subject_id: str, *, line: str | None = None, after: timedelta = timedelta()
) -> None:
    db.add(Job(id=new_id("job"), kind=kind, subject_id=subject_id, line=line, due_at=clock.now() + after))


def cancel(db: Session, kind: SlowKind, subject_id: str) -> None:
    """If the job is running, it loses its claim and commits nothing."""
    db.execute(delete(Job).filter_by(kind=kind, subject_id=subject_id))


def unfinished(db: Session, kind: Kind, subject_id: str) -> Row[str, bool] | None:
    """The `id` of such a job that has not failed, and whether it `is_claimable`."""
    query = select(Job.id, is_claimable().label("is_claimable"))
    return db.execute(query.filter_by(kind=kind, subject_id=subject_id, failed_at=None)).first()


def is_slow(kind: str) -> bool:
    return kind in get_args(SlowKind)


def in_lane(lane: Lane) -> ColumnElement[bool]:
    return Job.kind.in_(get_args(Kind if lane == "main" else SlowKind))


def is_claimable() -> ColumnElement[bool]:
    return Job.failed_at.is_(None) & (Job.due_at <= clock.now())


def is_running() -> ColumnElement[bool]:
    """A dead worker's claim stays on its job, so only the lease tells that the job is waiting again."""
    return Job.claim.is_not(None) & (Job.due_at > clock.now())


def next_claimable(db: Session, lane: Lane = "main", *, as_spare: bool = False) -> str | None:
    """The oldest job of the lines that have the fewest running.

    A spare worker takes only one that others keep waiting while its own campaign has none running.
    """
    running = select(Job.line, func.count().label("jobs")).where(in_lane(lane), is_running()).group_by(Job.line)
    busy = running.subquery()
    query = select(Job.id).outerjoin(busy, busy.c.line == Job.line).where(in_lane(lane), is_claimable())
    if lane == "slow" or as_spare:
        query = query.where(busy.c.jobs.is_(None))
    if as_spare:
        query = query.where(running.correlate(None).exists(), Job.due_at <= clock.now() - _SPARE_WAITS)
    return db.scalar(query.order_by(busy.c.jobs.nulls_first(), Job.created_at).limit(1))


def announce_again(db: Session, after: timedelta) -> None:
    """For jobs whose message was lost or whose worker died. A second message for the same job is harmless."""
    now = clock.now()
    overdue = (
        update(Job).where(in_lane("main"), is_claimable(), Job.announced_at <= now - after).values(announced_at=now)
    )
    db.info.setdefault("jobs", []).extend(db.scalars(overdue.returning(Job.id)))


def bring_back_from_future(db: Session, lease: timedelta) -> int:
    """How many jobs had times from a clock that was ahead. One that is claimed keeps a whole lease."""
    now = clock.now()
    # A slow job may rightly wait hours for its next attempt.
    is_due_too_late = (Job.due_at > now + lease + clock.SKEW) & (in_lane("main") | Job.claim.is_not(None))
    ahead = update(Job).where(Job.failed_at.is_(None), is_due_too_late | (Job.announced_at > now + clock.SKEW))
    due_at = case((Job.claim.is_(None), literal(now, UtcDateTime)), else_=literal(now + lease, UtcDateTime))
    return len(db.scalars(ahead.values(due_at=due_at, announced_at=now).returning(Job.id)).all())
