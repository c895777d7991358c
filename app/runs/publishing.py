"""Turning a reviewed run into assignments, and showing beforehand what that would do.

A small run is published in the transaction that asks for it. A large one is a job, which takes the same steps one by
one, so that the campaign goes on meanwhile.
"""

from collections.abc import Callable

from fastapi import Response
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.assignments import drafts
from app.assignments.models import Assignment, Draft
from app.audit import service as audit
from app.core import jobs
from app.core.claims import Claim, Handler
from app.core.errors import Code, Refusal
from app.core.steps import AllAtOnce, OfJob, Steps, until_done
from app.core.tokens import Caller
from app.core.waiting import AfterJob
from app.rounds.models import Round
from app.runs import service
from app.runs.models import DropReason, Run, RunStatus
from app.runs.restating import restated
from app.runs.schemas import RunDetail, RunSummary
from app.runs.screening import Screening
from app.runs.staging import Staging


def as_it_stands(db: Session, run: Run) -> tuple[RunDetail, dict[tuple[str, int], DropReason]]:
    """A run in review has the figures that publishing would give now. With it go the bundles that no longer fit."""
    if run.status != RunStatus.REVIEW:
        return RunDetail.model_validate(run), {}
    screening = Screening(db, run)
    return restated(run, db.get_one(Round, run.round_id), screening), screening.dropped


def publish(db: Session, actor: audit.Actor, run_id: str) -> Run:
    """In the caller's transaction, whatever the run's size."""
    if (run := _in_review_or_published(db, run_id)).status == RunStatus.REVIEW:
        _attempt(AllAtOnce(db), actor, run_id)
    return run


def publish_and_answer(
    db: Session, actor: audit.Actor, run_id: str, batch_rows: int, answer: Callable[[Run], Response]
) -> Response:
    """The answer is sent once the run is published."""
    if (run := _in_review_or_published(db, run_id)).status == RunStatus.REVIEW:
        begin(db, actor, run, batch_rows)
    if run.status == RunStatus.PUBLISHED:
        return answer(run)
    return AfterJob("publish", run_id, PUBLISH, lambda db: answer(_published(db, run_id)))


def begin(db: Session, actor: audit.Actor, run: Run, batch_rows: int) -> None:
    """For a run that is solved. The caller holds the campaign's lock."""
    if jobs.unfinished(db, "publish", run.id):
        return
    if _rows_involved(db, run) <= batch_rows:
        _attempt(AllAtOnce(db), actor, run.id)
    else:
        who = {"actor_role": actor.role if actor else None, "actor_id": actor.id if actor else None}
        db.merge(Draft(run_id=run.id, round_id=run.round_id, **who))
        jobs.enqueue(db, "publish", run.id, run.campaign_id)


def _in_review_or_published(db: Session, run_id: str) -> Run:
    if (run := service.locked(db, run_id)).status not in (RunStatus.REVIEW, RunStatus.PUBLISHED):
        raise _not_in_review(run)
    return run


def _published(db: Session, run_id: str) -> Run:
    if (run := db.get_one(Run, run_id)).status == RunStatus.REVIEW:
        raise Refusal(Code.UNAVAILABLE, "The run could not be published, and nobody was given work. Try again.")
    if run.status != RunStatus.PUBLISHED:
        raise _not_in_review(run)
    return run


def _not_in_review(run: Run) -> Refusal:
    return Refusal(Code.RUN_NOT_IN_REVIEW, f"The run's status is {run.status}, so it can't be published.")


def _rows_involved(db: Session, run: Run) -> int:
    """Those to write, and those of the round that have to be read."""
    planned = RunSummary.model_validate(run.summary)
    held = db.scalar(select(func.sum(Assignment.units_assigned)).filter_by(round_id=run.round_id)) or 0
    return planned.wanted - planned.shortfall + planned.padding + held


def _attempt(steps: Steps, actor: audit.Actor, run_id: str) -> bool:
    """Whether the run has now ended, as published or otherwise."""
    with steps.reading() as db:
        if (run := db.get_one(Run, run_id)).ended_at:
            return True
    drafts.empty(steps, run.round_id, run_id)
    with steps.reading() as db:
        staging = Staging(db, db.get_one(Run, run_id))
    staging.write(steps)
    with steps.writing() as db:
        if db.get_one(Run, run_id).ended_at:
            return True
        # All at once, only the clock can have moved on, and there may be no draft to hide what was written.
        if steps.lets_others_in and staging.is_outdated(db):
            return False
        staging.switch(db, actor)
    return True


def _publish_in_steps(claim: Claim) -> None:
    with claim.database.session(write=False) as db:
        run, draft = db.get_one(Run, claim.subject_id), db.get(Draft, claim.subject_id)
    actor = None
    if draft and draft.actor_role and draft.actor_id:
        actor = Caller(draft.actor_role, draft.actor_id, campaign_id="", token_id="")
    steps = OfJob(claim, run.campaign_id)
    until_done(steps, lambda steps: _attempt(steps, actor, run.id))
    drafts.discard(steps, run.round_id, run.id)  # it is still there if the run was rejected meanwhile
    with claim.finishing():
        pass


def _leave_in_review(db: Session, run_id: str, _reason: str) -> None:
    if (run := service.locked(db, run_id)).status == RunStatus.RUNNING:
        service.ask_for_review(db, run)


PUBLISH = Handler(_publish_in_steps, _leave_in_review)
