"""The last step of a close: the pay, the report and the tasks' counters, which all appear with the release."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import func, or_, select, update
from sqlalchemy.orm import Session

from app.assignments import reclaiming, undone
from app.assignments.earnings import Earnings, earnings_in
from app.assignments.models import Holding, HoldingStatus
from app.assignments.pending import with_pending_work
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock, money
from app.core.bulk import among, batches
from app.events import service as events
from app.events.models import EventType
from app.payouts.service import write_payouts
from app.releases.staging import Release
from app.rounds import spending
from app.rounds.models import Round, RoundStatus
from app.rounds.schemas import RoundReport
from app.tasks import progress
from app.tasks.models import UNFINISHED, Task, TaskRound
from app.tasks.service import cancel_all


def settle(db: Session, round_: Round, released: Release) -> None:
    campaign, recruits = db.get_one(Campaign, round_.campaign_id), earnings_in(db, round_)
    undone.forget_those_of_leavers(db, round_.id)
    cost = _pay(db, round_, recruits)
    tasks = _tasks_concerned(db, round_, released)
    report = _report(round_, tasks, recruits, released, _readings_held_back(db, round_, recruits), cost)
    _free_repeating(db, tasks)
    unfilled = with_pending_work(db, [task for task in tasks if not task.repeat])
    progress.note_close(db, round_, tasks, released.wanted, released.extra, unfilled)
    round_.status, round_.closed_at, round_.report = RoundStatus.CLOSED, clock.now(), report.model_dump(mode="json")
    if campaign.review_flags:
        round_.flags_checked_at = round_.closed_at
    audit.record(db, None, "round.closed", round_.id, round_.campaign_id)
    events.record(db, EventType.ROUND_CLOSED, round_.campaign_id, round_id=round_.id, round=round_.number)
    if campaign.ended_at:
        cancel_all(db, campaign.id)
    reclaiming.note_who_is_away(db, round_)  # last, because their photos wait from here to the commit


def _pay(db: Session, round_: Round, recruits: Sequence[Earnings]) -> Decimal:
    due = [each for each in recruits if not each.held and each.units_refused is None]
    held_back = [(each.committed, each.amount) for each in recruits if each.held]
    spending.settle(db, round_, [(each.committed, each.amount) for each in due], held_back)
    return write_payouts(db, round_, due)


def _readings_held_back(db: Session, round_: Round, recruits: Sequence[Earnings]) -> int:
    done = select(func.count()).select_from(Holding).filter_by(round_id=round_.id, status=HoldingStatus.DONE)
    held = batches(each.participant_id for each in recruits if each.held)
    return sum(db.scalars(done.where(among(db, Holding.participant_id, batch))).one() for batch in held)


def _tasks_concerned(db: Session, round_: Round, released: Release) -> list[Task]:
    offered = select(TaskRound.task_id).filter_by(round_id=round_.id)
    concerned = or_(Task.wants_work(), Task.id.in_(offered), Task.id.in_([*released.wanted, *released.extra]))
    return list(db.scalars(select(Task).where(Task.campaign_id == round_.campaign_id, concerned)))


def _report(
    round_: Round, tasks: list[Task], recruits: Sequence[Earnings], released: Release, held_back: int, cost: Decimal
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


def _free_repeating(db: Session, tasks: list[Task]) -> None:
    """The next round asks for their released units again. Rows let go of theirs as they are copied out."""
    released = update(Holding).where(Holding.live, Holding.status == HoldingStatus.RELEASED).values(live=False)
    for batch in batches(task.id for task in tasks if task.repeat):
        db.connection().execute(released.where(Holding.task_id.in_(batch)))
