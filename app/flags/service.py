"""What staff decide about flags and people, and what a flag does to a close and to an erasure."""

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm import Session

from app.assignments import service as assignments
from app.assignments.earnings import earnings_in
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.assignments.pay import Rates, earned
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock
from app.core.database import fetch
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.locks import Lock, lock
from app.core.tokens import Caller
from app.flags import checking
from app.flags.models import Flag, FlagStatus
from app.flags.rules import Reason
from app.flags.schemas import Evidence, FlagIn
from app.participants.models import Participant
from app.payouts.service import write_payouts
from app.rounds import service as rounds
from app.rounds import spending
from app.rounds.models import Round
from app.rounds.schemas import RoundReport

MOST_NOTES = 50


def flag_by_hand(db: Session, manager: Caller, round_id: str, request: FlagIn) -> Flag:
    round_ = rounds.locked(db, round_id)
    if round_.closed_at:
        raise Refusal(Code.ROUND_CLOSED, "The round has closed, so its work can no longer be flagged.")
    if db.get(Assignment, (round_.id, request.participant_id)) is None:
        raise invalid("participant_id", "Nobody with this id has work in this round.")
    flag = db.scalar(select(Flag).filter_by(round_id=round_.id, participant_id=request.participant_id))
    if flag and flag.status == FlagStatus.UPHELD:
        raise Refusal(Code.FLAG_DECIDED, "A flag on this work has already been upheld.")
    evidence, note = checking.evidence_of(flag) if flag else [], Evidence(reason=Reason.BY_HAND, detail=request.reason)
    evidence += [] if note in evidence else [note]
    if sum(each.reason == Reason.BY_HAND for each in evidence) > MOST_NOTES:
        raise invalid("reason", f"A flag has at most {MOST_NOTES} notes. Decide it instead.")
    return checking.raise_flag(db, manager, round_, request.participant_id, evidence)


def uphold(db: Session, manager: Caller, flag_id: str, reason: str) -> Flag:
    """All of the assignment is withdrawn, done or not. With no unit done, it earns nothing and releases nothing."""
    flag, round_, assignment = _locked(db, flag_id, FlagStatus.UPHELD)
    if flag.status == FlagStatus.UPHELD:
        return flag
    if round_.closed_at and not assignment.held:
        raise Refusal(Code.ROUND_CLOSED, "The round closed without holding this work back, so it is already paid.")
    if round_.closed_at:
        _settle_held_back(db, round_, assignment, is_paid=False)
    theirs = update(Holding).filter_by(round_id=round_.id, participant_id=flag.participant_id)
    theirs = theirs.where(Holding.is_published())
    db.connection().execute(theirs.values(status=HoldingStatus.WITHDRAWN, live=False, reclaimed_at=None))
    assignment.units_refused = assignment.units_done
    assignment.units_done = assignment.best_done = 0
    assignment.left_out = True
    return _decide(db, manager, round_, flag, FlagStatus.UPHELD, reason)


def dismiss(db: Session, manager: Caller, flag_id: str, reason: str | None = None) -> Flag:
    """Readings that a close held back wait for the next one: released alone, they would be known for one person's."""
    flag, round_, assignment = _locked(db, flag_id, FlagStatus.DISMISSED)
    if flag.status == FlagStatus.DISMISSED:
        return flag
    if round_.closed_at and assignment.held:
        _settle_held_back(db, round_, assignment, is_paid=True)
        pay = write_payouts(db, round_, earnings_in(db, round_, Assignment.participant_id == flag.participant_id))
        report = RoundReport.model_validate(round_.report)
        report.cost, report.utility = report.cost + pay, report.utility - pay
        round_.report = report.model_dump(mode="json")
    return _decide(db, manager, round_, flag, FlagStatus.DISMISSED, reason)


def hold_back_undecided(db: Session, round_: Round) -> None:
    """Their readings let go of their unit tasks, so that to a requester they are like any that is withheld."""
    undecided = select(Flag.participant_id).filter_by(round_id=round_.id, status=FlagStatus.OPEN)
    theirs = update(Assignment).where(Assignment.round_id == round_.id, Assignment.participant_id.in_(undecided))
    db.execute(theirs.values(held=True))
    done = update(Holding).filter_by(round_id=round_.id, status=HoldingStatus.DONE).values(live=False)
    db.connection().execute(done.where(Holding.participant_id.in_(undecided)))


def hold_nothing_back(db: Session, round_: Round) -> None:
    """In a round that has not closed, after an attempt at it."""
    db.execute(update(Assignment).filter_by(round_id=round_.id, held=True).values(held=False))


def set_bar(db: Session, manager: Caller, participant_id: str, reason: str | None) -> Participant:
    """None lifts it. Barring withdraws their undone units, and leaves what they have done and earned."""
    lock(db, Lock.USER, participant_id, in_campaign=fetch(db, Participant, participant_id).campaign_id)
    if (person := fetch(db, Participant, participant_id)).erased_at:
        raise not_found("participant")
    if reason != person.barred_reason:
        person.barred_reason = reason
        audit.record(
            db, manager, "participant.barred" if reason else "participant.unbarred", person.id, person.campaign_id
        )
    if reason:
        assignments.decline(db, person)
    return person


def before_erasure(db: Session, person: Participant) -> None:
    """Their readings are checked a last time, or leaving would be a way to be paid for fakes with no question asked."""
    round_ = rounds.current(db, person.campaign_id)
    assignment = round_ and db.get(Assignment, (round_.id, person.id))
    if round_ and assignment and assignment.units_done and db.get_one(Campaign, person.campaign_id).review_flags:
        checking.check_one(db, round_, person.id)
    forget_evidence(db, Flag.participant_id == person.id)
    unpaid = select(Assignment.round_id).join(Round).where(Assignment.held | Round.closed_at.is_(None))
    awaits_decision = Flag.round_id.in_(unpaid.where(Assignment.participant_id == person.id))
    db.execute(delete(Flag).filter_by(participant_id=person.id).where(~awaits_decision))
    person.barred_reason = None


def forget_evidence(db: Session, which: ColumnElement[bool]) -> None:
    """It goes with the readings that it tells of. The kinds of reason stay."""
    for flag in db.scalars(select(Flag).where(which)):
        flag.evidence = [{"reason": reason} for reason in dict.fromkeys(each["reason"] for each in flag.evidence)]
        flag.reason = None
    db.flush()


def _locked(db: Session, flag_id: str, decision: FlagStatus) -> tuple[Flag, Round, Assignment]:
    round_ = rounds.locked(db, fetch(db, Flag, flag_id).round_id)
    lock(db, Lock.USER, fetch(db, Flag, flag_id).participant_id)  # the campaign's lock doesn't hold off their uploads
    flag = fetch(db, Flag, flag_id)
    if flag.status not in (FlagStatus.OPEN, decision):
        raise Refusal(Code.FLAG_DECIDED, f"This flag has already been {flag.status}.")
    return flag, round_, db.get_one(Assignment, (flag.round_id, flag.participant_id))


def _settle_held_back(db: Session, round_: Round, assignment: Assignment, *, is_paid: bool) -> None:
    spending.settle_held_back(db, round_, (assignment.committed, earned(Rates.of(round_), assignment)), is_paid=is_paid)


def _decide(db: Session, manager: Caller, round_: Round, flag: Flag, status: FlagStatus, reason: str | None) -> Flag:
    db.get_one(Assignment, (round_.id, flag.participant_id)).held = False
    flag.status, flag.decided_at, flag.reason = status, clock.now(), reason
    audit.record(db, manager, f"flag.{status}", flag.id, round_.campaign_id)
    return flag
