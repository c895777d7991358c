"""What a run would give under other settings. A trial opens no round, stores no snapshot and hands out nothing."""

from functools import partial

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.allocation import ALGORITHMS, SolverError, allocate
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock, jobs
from app.core.claims import Claim, Handler
from app.core.database import fetch
from app.core.errors import Code, Refusal
from app.core.ids import new_id
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.steps import OfJob
from app.core.tokens import Caller
from app.rounds import service as rounds
from app.rounds.models import Round
from app.runs import review, snapshots
from app.runs.models import Trial, TrialStatus
from app.runs.parts import solve_with
from app.runs.schemas import TRIED, TrialIn, TrialOut
from app.runs.size import check_size
from app.tasks.splitting import split_all

KEPT = 20


def start(db: Session, admin: Caller, campaign_id: str, request: TrialIn) -> TrialOut:
    campaign = fetch(db, Campaign, campaign_id)
    lock(db, Lock.RUN, campaign.id, in_campaign=campaign.id)
    trials = select(Trial.id).filter_by(campaign_id=campaign.id)
    if db.scalar(trials.filter_by(status=TrialStatus.RUNNING).limit(1)):
        raise Refusal(Code.RUN_UNFINISHED, "Another trial is still being solved. Start this one when it has finished.")
    db.execute(delete(Trial).where(Trial.id.in_(trials.order_by(Trial.created_at.desc()).offset(KEPT - 1))))
    own = {name: getattr(campaign, name) for name in TRIED}
    sent = {name: getattr(request, name) for name in TRIED if name in request.model_fields_set}
    tried = request.model_copy(update=own | sent).model_dump(mode="json")
    trial = Trial(
        id=new_id("tri"),
        campaign_id=campaign.id,
        created_at=clock.now(),
        status=TrialStatus.RUNNING,
        settings=tried | {"currency": campaign.currency},
        changed=[name for name, value in sent.items() if value != own[name]],
        warnings=[],
    )
    db.add(trial)
    jobs.enqueue(db, "trial", trial.id, campaign.id)
    audit.record(db, admin, "trial.requested", trial.id, campaign.id, **{name: tried[name] for name in trial.changed})
    return TrialOut.model_validate(trial)


def list_trials(db: Session, campaign_id: str, paging: Paging) -> Page[TrialOut]:
    query = select(Trial).filter_by(campaign_id=fetch(db, Campaign, campaign_id).id)
    return paged(db, query, (Trial.created_at, Trial.id), paging, TrialOut.model_validate, descending=True)


def _run(claim: Claim) -> None:
    try:
        findings = _solve(claim)
    except SolverError as error:
        with claim.finishing() as db:
            _give_up(db, claim.subject_id, f"The algorithm {str(error).removesuffix('.')}.")
        return
    with claim.finishing() as db:
        trial = db.get_one(Trial, claim.subject_id)
        trial.summary, trial.review = findings.summary.model_dump(mode="json"), findings.review.model_dump(mode="json")
        trial.status, trial.warnings = TrialStatus.DONE, findings.warnings


def _solve(claim: Claim) -> review.Findings:
    database = claim.database
    with database.session(write=False) as db:
        trial = db.get_one(Trial, claim.subject_id)
    split_all(OfJob(claim, trial.campaign_id), trial.campaign_id)
    algorithm, seed = trial.settings["algorithm"], trial.settings["seed"]
    if algorithm not in ALGORITHMS:
        raise SolverError(f"{algorithm} is not installed where runs are solved")
    with database.session(write=False) as db:
        campaign, round_ = _as_if(db, trial)
        check_size(db, campaign)
        snapshot = snapshots.without_storing(db, campaign, round_)
    solve = partial(allocate, algorithm=algorithm, seed=seed, time_limit=database.settings.solve_seconds, blind=True)
    return review.findings(database, campaign, snapshot, solve_with(snapshot, solve, seed), algorithm, seed)


def _as_if(db: Session, trial: Trial) -> tuple[Campaign, Round]:
    """Objects that belong to no session, so that the settings being tried can't be saved."""
    settings = TrialIn.model_validate({name: trial.settings[name] for name in trial.changed})
    campaign, round_ = db.get_one(Campaign, trial.campaign_id), rounds.current(db, trial.campaign_id)
    db.expunge_all()
    for name in trial.changed:
        setattr(campaign, name, getattr(settings, name))
    round_ = round_ or rounds.next_round(db, campaign)
    for name in rounds.TERMS:
        setattr(round_, name, getattr(campaign, name))
    return campaign, round_


def _give_up(db: Session, trial_id: str, reason: str) -> None:
    if trial := db.get(Trial, trial_id):
        trial.status, trial.reason = TrialStatus.FAILED, f"The trial could not be solved. {reason}"


TRIAL = Handler(_run, _give_up)
