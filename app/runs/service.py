from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.core import clock, jobs
from app.core.database import fetch
from app.core.errors import Code, Refusal
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.events import service as events
from app.events.models import EventType
from app.rounds import service as rounds
from app.runs.models import Run, RunPerson, RunStatus, Shard
from app.runs.schemas import RunIn, RunOut

MOST_RUNS_IN_A_ROUND = 500
"""Each keeps a copy of the crowd. The schedule's own are spaced out, and never refused."""


def start(db: Session, actor: audit.Actor, campaign_id: str, request: RunIn) -> Run:
    campaign = campaigns.locked(db, campaign_id)
    campaigns.check_not_ended(campaign)
    if other := unfinished(db, campaign.id):
        raise Refusal(
            Code.RUN_UNFINISHED, f"Run {other.id} is unfinished ({other.status}). Publish or reject it first."
        )
    round_ = rounds.open_if_needed(db, actor, campaign)
    if actor:
        earlier = select(Run.id).filter_by(campaign_id=campaign.id, round_id=round_.id)
        check_room(db, earlier, MOST_RUNS_IN_A_ROUND, "A round has at most {most} runs. Close it first.")
    run = Run(
        id=new_id("run"),
        campaign_id=campaign.id,
        round_id=round_.id,
        status=RunStatus.QUEUED,
        algorithm=request.algorithm or campaign.algorithm,
        seed=request.seed,
    )
    db.add(run)
    db.flush()
    jobs.enqueue(db, "allocate", run.id, run.campaign_id)
    audit.record(db, actor, "run.requested", run.id, campaign.id, algorithm=run.algorithm)
    return run


def unfinished(db: Session, campaign_id: str) -> Run | None:
    return db.scalar(select(Run).filter_by(campaign_id=campaign_id, ended_at=None))


def locked(db: Session, run_id: str) -> Run:
    """The run, under its campaign's lock."""
    run = fetch(db, Run, run_id)
    lock(db, Lock.CAMPAIGN, run.campaign_id)
    return run


def reject(db: Session, actor: audit.Actor, run_id: str, reason: str = "An admin rejected it.") -> Run:
    """Also stops a run that is still being solved."""
    run = locked(db, run_id)
    if run.ended_at is None:
        end(db, actor, run, RunStatus.REJECTED, reason)
    elif run.status != RunStatus.REJECTED:
        raise Refusal(Code.RUN_NOT_IN_REVIEW, f"The run's status is {run.status}, so it can't be rejected.")
    return run


def ask_for_review(db: Session, run: Run) -> None:
    run.status = RunStatus.REVIEW
    events.record(db, EventType.RUN_REVIEW, run.campaign_id, run_id=run.id, round_id=run.round_id)


def end(db: Session, actor: audit.Actor, run: Run, status: RunStatus, reason: str | None = None) -> None:
    run.status, run.reason, run.ended_at = status, reason, clock.now()
    db.execute(delete(Shard).filter_by(run_id=run.id))
    details: dict[str, Any] = {"reason": reason} if reason else {}
    audit.record(db, actor, f"run.{status}", run.id, run.campaign_id, **details)


def forget(db: Session, campaign_id: str, participant_id: str) -> None:
    """Take someone out of every snapshot. Shards hold copies, so a run that has some cuts them again."""
    if run := unfinished(db, campaign_id):
        lock(db, Lock.RUN, run.id)
        if db.scalars(delete(Shard).filter_by(run_id=run.id).returning(Shard.id)).all():
            jobs.enqueue(db, "allocate", run.id, run.campaign_id)
    db.execute(delete(RunPerson).filter_by(participant_id=participant_id))


def list_runs(db: Session, campaign_id: str, paging: Paging) -> Page[RunOut]:
    query = select(Run).filter_by(campaign_id=fetch(db, Campaign, campaign_id).id)
    return paged(db, query, (Run.created_at, Run.id), paging, RunOut.model_validate, descending=True)
