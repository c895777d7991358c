"""Closing a round. Asking stops the uploads at once. A job does the rest, in steps that show with the last."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.assignments import drafts, undone
from app.assignments.models import Assignment
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock, jobs
from app.core.claims import Claim, Handler
from app.core.errors import Code, Refusal
from app.core.locks import Lock, lock
from app.core.steps import AllAtOnce, OfJob, Steps, until_done
from app.flags import checking
from app.flags import service as flags
from app.flags.models import Flag
from app.releases import taking_back
from app.releases.staging import Staging
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.runs import service as runs
from app.runs.models import RunStatus
from app.workflows.settling import settle


def request_close(db: Session, actor: audit.Actor, round_id: str, at: datetime | None = None) -> Round:
    """With a time in the future, this only gives notice, and the schedule asks again then."""
    round_ = rounds.locked(db, round_id)
    if round_.status != RoundStatus.OPEN:
        return round_
    if at and at > clock.now():
        _set_notice(db, actor, round_, at)
        return round_
    lock(db, Lock.UPLOADS, round_.campaign_id)  # for those under way, which found the round open
    if run := runs.unfinished(db, round_.campaign_id):
        runs.end(db, actor, run, RunStatus.REJECTED, "Its round was closed first.")
    round_.status, round_.close_at = RoundStatus.CLOSING, None
    jobs.enqueue(db, "close", round_.id, round_.campaign_id)
    audit.record(db, actor, "round.close_requested", round_.id, round_.campaign_id)
    return round_


def withdraw_notice(db: Session, actor: audit.Actor, round_id: str) -> Round:
    round_ = rounds.locked(db, round_id)
    if round_.status != RoundStatus.OPEN:
        raise Refusal(Code.ROUND_CLOSING, "The round is no longer open, so its close can't be called off.")
    _set_notice(db, actor, round_, None)
    return round_


def _set_notice(db: Session, actor: audit.Actor, round_: Round, at: datetime | None) -> None:
    if at != round_.close_at:
        before = {"close_at": round_.close_at}
        audit.record(db, actor, "round.notice_changed", round_.id, round_.campaign_id, previous=before, close_at=at)
        round_.close_at = at


def _close(claim: Claim) -> None:
    with claim.database.session(write=False) as db:
        campaign_id = db.get_one(Round, claim.subject_id).campaign_id

    def attempt(steps: Steps) -> bool:
        with steps.reading() as db:
            flags_count = db.get_one(Campaign, campaign_id).review_flags  # if not, the check waits until someone asks
        if flags_count and steps.lets_others_in:  # it has transactions of its own
            checking.check(claim.database, claim.subject_id)
        return _attempt(steps, claim.subject_id, flags_were_checked=flags_count)

    until_done(OfJob(claim, campaign_id), attempt)
    with claim.finishing():
        pass


def _attempt(steps: Steps, round_id: str, *, flags_were_checked: bool) -> bool:
    """Whether the round is no longer closing. It still is if what the release depends on has changed meanwhile."""
    with steps.reading() as db:
        if (round_ := db.get_one(Round, round_id)).status != RoundStatus.CLOSING:
            return True
        unpublished = drafts.in_round(db, round_id)
    for run_id in unpublished:
        drafts.discard(steps, round_id, run_id)
    taking_back.everything(steps, round_)
    undone.free(steps, round_id)
    with steps.writing() as db:
        if (campaign := db.get_one(Campaign, round_.campaign_id)).review_flags and not flags_were_checked:
            return False
        flags.hold_nothing_back(db, round_)
        if campaign.review_flags:
            flags.hold_back_undecided(db, round_)
        conditions = _conditions(db, round_)
    staging = Staging(steps, campaign, round_)
    with steps.writing() as db:
        if _conditions(db, round_) != conditions:
            return False
        settle(db, db.get_one(Round, round_id), staging.finish(db))
    return True


def _conditions(db: Session, round_: Round) -> object:
    campaign = db.get_one(Campaign, round_.campaign_id)
    flagged = select(Flag.participant_id, Flag.status, Assignment.held).join_from(Flag, Assignment)
    decisions = set(db.execute(flagged.where(Flag.round_id == round_.id)))
    return campaign.review_flags, campaign.summary_crowd, campaign.time_precision, campaign.time_zone, decisions


def _reopen(db: Session, round_id: str, reason: str) -> None:
    if (round_ := rounds.locked(db, round_id)).status == RoundStatus.CLOSING:
        taking_back.everything(AllAtOnce(db), round_)
        flags.hold_nothing_back(db, round_)
        undone.hold_again(db, round_id)
        round_.status = RoundStatus.OPEN
        audit.record(db, None, "round.close_failed", round_.id, round_.campaign_id, reason=reason)


CLOSE = Handler(_close, _reopen)
