"""Closing a round. Asking stops the uploads at once; a job then does the rest in one transaction."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import delete, or_, select, update
from sqlalchemy.orm import Session

from app.assignments import reclaiming
from app.assignments import service as assignments
from app.assignments.dealing import pending_workloads
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.assignments.pay import Rates, earned
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock, jobs, money
from app.core.bulk import batches
from app.core.claims import Claim, Handler
from app.core.errors import Code, Refusal
from app.events import service as events
from app.events.models import EventType
from app.flags import checking
from app.flags import service as flags
from app.payouts.service import write_payouts
from app.releases.service import Release, release
from app.rounds import service as rounds
from app.rounds import spending
from app.rounds.models import Round, RoundStatus
from app.rounds.schemas import RoundReport
from app.runs import service as runs
from app.runs.models import RunStatus
from app.tasks import progress
from app.tasks.models import UNFINISHED, Task, TaskRound
from app.tasks.service import cancel_all


def request_close(db: Session, actor: audit.Actor, round_id: str, at: datetime | None = None) -> Round:
    """With a time in the future, this only gives notice, and the schedule asks again then."""
    round_ = rounds.locked(db, round_id)
    if round_.status != RoundStatus.OPEN:
        return round_
    if at and at > clock.now():
        _set_notice(db, actor, round_, at)
        return round_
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
    _check_flags_if_they_count(claim)
    with claim.finishing() as db:
        if (round_ := rounds.locked(db, claim.subject_id)).status != RoundStatus.CLOSING:
            return
        campaign = db.get_one(Campaign, round_.campaign_id)
        reclaiming.note_who_is_away(db, round_)
        _free_undone_units(db, round_)
        held_back = flags.hold_back_undecided(db, round_) if campaign.review_flags else 0
        released = release(db, campaign, round_)
        recruits = assignments.in_round(db, round_.id).values()
        cost = _pay(db, round_, recruits)
        tasks = _tasks_concerned(db, round_, released)
        report = _report(round_, tasks, recruits, released, held_back, cost)
        _free_repeating(db, tasks)
        progress.note_close(db, round_, tasks, released.wanted, released.extra, pending_workloads(db, tasks))
        round_.status, round_.closed_at, round_.report = RoundStatus.CLOSED, clock.now(), report.model_dump(mode="json")
        if campaign.review_flags:
            round_.flags_checked_at = round_.closed_at
        audit.record(db, None, "round.closed", round_.id, round_.campaign_id)
        events.record(db, EventType.ROUND_CLOSED, round_.campaign_id, round_id=round_.id, round=round_.number)
        if campaign.ended_at:
            cancel_all(db, campaign.id)


def _reopen(db: Session, round_id: str, reason: str) -> None:
    if (round_ := rounds.locked(db, round_id)).status == RoundStatus.CLOSING:
        round_.status = RoundStatus.OPEN
        audit.record(db, None, "round.close_failed", round_.id, round_.campaign_id, reason=reason)


CLOSE = Handler(_close, _reopen)


def _check_flags_if_they_count(claim: Claim) -> None:
    """Uploads have stopped, so this needs no lock. Where flags hold nothing back, it is left until someone asks."""
    with claim.database.session(write=False) as db:
        they_count = db.scalar(select(Campaign.review_flags).join(Round).where(Round.id == claim.subject_id))
    if they_count:
        checking.check(claim.database, claim.subject_id)


def _pay(db: Session, round_: Round, recruits: Collection[Assignment]) -> Decimal:
    due, rates = [each for each in recruits if not each.held and each.units_refused is None], Rates.of(round_)
    held_back = [(each.committed, earned(rates, each)) for each in recruits if each.held]
    spending.settle(db, round_, [(each.committed, earned(rates, each)) for each in due], held_back)
    return write_payouts(db, round_, due)


def _tasks_concerned(db: Session, round_: Round, released: Release) -> list[Task]:
    offered = select(TaskRound.task_id).filter_by(round_id=round_.id)
    concerned = or_(Task.wants_work(), Task.id.in_(offered), Task.id.in_([*released.wanted, *released.extra]))
    return list(db.scalars(select(Task).where(Task.campaign_id == round_.campaign_id, concerned)))


def _report(
    round_: Round, tasks: list[Task], recruits: Collection[Assignment], released: Release, held_back: int, cost: Decimal
) -> RoundReport:
    fulfilled = Counter({task_id: units.total() for task_id, units in released.wanted.items()})
    wanted = sum(
        max(task.total - task.released if task.status in UNFINISHED else task.assigned, fulfilled[task.id])
        for task in tasks
    )
    reward = sum(Fraction(task.reward) * fulfilled[task.id] / task.size for task in tasks)
    refused = sum(assignment.units_refused or 0 for assignment in recruits)
    uploaded = sum(assignment.units_done for assignment in recruits) + refused
    tried = fulfilled.total() + released.extra.total() + released.withheld
    return RoundReport(
        recruited=len(recruits),
        wanted=wanted,
        assigned=sum(task.assigned for task in tasks),
        padding=round_.padding,
        uploaded=uploaded,
        carried_over=released.carried_over,
        erased=uploaded + released.carried_over - tried - held_back - refused,
        released=fulfilled.total(),
        extra=released.extra.total(),
        withheld=released.withheld,
        held=held_back,
        refused=refused,
        coverage=fulfilled.total() / wanted if wanted else 0,
        cost=cost,
        utility=money.rounded(reward - Fraction(cost), round_.currency),
    )


def _free_undone_units(db: Session, round_: Round) -> None:
    undone = update(Holding).filter_by(round_id=round_.id, status=HoldingStatus.ASSIGNED, live=True)
    db.connection().execute(undone.values(live=False))
    of_leavers = delete(Holding).filter_by(round_id=round_.id, status=HoldingStatus.WITHDRAWN, participant_id=None)
    db.connection().execute(of_leavers)


def _free_repeating(db: Session, tasks: list[Task]) -> None:
    """The next round asks for their released units again."""
    released = update(Holding).where(Holding.live, Holding.status == HoldingStatus.RELEASED).values(live=False)
    for batch in batches(task.id for task in tasks if task.repeat):
        db.connection().execute(released.where(Holding.task_id.in_(batch)))
