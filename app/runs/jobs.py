"""The jobs that take a run from `queued` to `review`."""

from contextlib import suppress

from sqlalchemy.orm import Session

from app.allocation import SolverError
from app.assignments import drafts
from app.campaigns.models import Campaign
from app.core import clock
from app.core.claims import Claim, Handler
from app.core.database import Database
from app.core.steps import OfJob
from app.events import service as events
from app.events.models import EventType
from app.runs import publishing, review, service, snapshots, solving
from app.runs.models import Run, RunStatus, Shard
from app.runs.size import check_size
from app.tasks.splitting import split_all


def _allocate(claim: Claim) -> None:
    _discard_drafts(claim)
    findings = failure = None
    try:
        _begin(claim)
        while findings is None:
            with suppress(solving.Outdated):
                findings = _solve_and_review(claim.database, claim.subject_id)
    except solving.NothingToSolve:
        pass
    except SolverError as error:  # the same problem and seed would fail again, so there is no second attempt
        failure = f"{str(error).removesuffix('.')}."
    with claim.finishing() as db:
        if failure:
            _fail_run(db, claim.subject_id, f"The algorithm {failure}")
        elif findings and (run := service.locked(db, claim.subject_id)).status == RunStatus.RUNNING:
            _offer(db, run, findings, claim.database.settings.batch_rows)


def _discard_drafts(claim: Claim) -> None:
    """Of the round's earlier runs, which ended while they were being published."""
    with claim.database.session(write=False) as db:
        run = db.get_one(Run, claim.subject_id)
        ended = [key for key in drafts.in_round(db, run.round_id) if db.get_one(Run, key).ended_at]
    for run_id in ended:
        drafts.discard(OfJob(claim, run.campaign_id), run.round_id, run_id)


def _begin(claim: Claim) -> None:
    with claim.database.session(write=False) as db:
        if (run := db.get_one(Run, claim.subject_id)).status != RunStatus.QUEUED:
            return
        check_size(db, db.get_one(Campaign, run.campaign_id))
    steps = OfJob(claim, run.campaign_id)
    split_all(steps, run.campaign_id)
    snapshots.take(steps, run.id)


def _solve_and_review(database: Database, run_id: str) -> review.Findings:
    with database.session(write=False) as db:
        if (run := db.get_one(Run, run_id)).status != RunStatus.RUNNING:
            raise solving.NothingToSolve
        campaign = db.get_one(Campaign, run.campaign_id)
        # In this order, so that the plans name nobody who is missing from the snapshot.
        snapshot, plans = snapshots.load(db, run), snapshots.plans_of(db, run.id)
        snapshot = snapshots.ready_to_solve(db, campaign, snapshot)
    solved = solving.Solver(database, run, snapshot, plans).solve()
    return review.findings(database, campaign, snapshot, solved, run.algorithm, run.seed)


def _offer(db: Session, run: Run, findings: review.Findings, batch_rows: int) -> None:
    run.summary, run.review = findings.summary.model_dump(mode="json"), findings.review.model_dump(mode="json")
    run.warnings, run.progress, run.solved_at = findings.warnings, 1, clock.now()
    if db.get_one(Campaign, run.campaign_id).auto_publish:
        publishing.begin(db, None, run, batch_rows)
    else:
        service.ask_for_review(db, run)


def _solve_shard(claim: Claim) -> None:
    plan = solving.solve_shard(claim.database, claim.subject_id)
    with claim.finishing() as db:
        if plan:
            solving.store_shard_plan(db, claim.subject_id, plan)


def _fail_run(db: Session, run_id: str, reason: str) -> None:
    if (run := service.locked(db, run_id)).status in (RunStatus.QUEUED, RunStatus.RUNNING):
        service.end(db, None, run, RunStatus.FAILED, f"The run could not be solved. {reason}")
        events.record(db, EventType.RUN_FAILED, run.campaign_id, run_id=run.id, round_id=run.round_id)


def _fail_shard(db: Session, shard_id: str, reason: str) -> None:
    if shard := db.get(Shard, shard_id):
        _fail_run(db, shard.run_id, reason)


ALLOCATE = Handler(_allocate, _fail_run)
SOLVE_SHARD = Handler(_solve_shard, _fail_shard)
