"""Taking back the work of people who have gone quiet, so that the next run can offer it to others."""

from collections import Counter
from datetime import timedelta

from sqlalchemy import ColumnElement, Select, select, update
from sqlalchemy.orm import Session

from app.assignments import gate
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.audit import service as audit
from app.audit.models import AuditEntry
from app.core import clock
from app.core.bulk import among, batches
from app.core.errors import Code, Refusal
from app.core.locks import Lock, lock
from app.core.steps import Steps
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.rounds.schemas import Reclaimed


def reclaim(db: Session, actor: audit.Actor, round_id: str, idle_for: timedelta) -> Reclaimed:
    """From everyone who has had no new work and sent no reading for that long."""
    round_ = rounds.locked(db, round_id)
    if round_.status != RoundStatus.OPEN:
        raise Refusal(Code.ROUND_CLOSING, "The round is no longer open. Its undone work is pending again anyway.")
    lock(db, Lock.UPLOADS, round_.campaign_id)
    idle = _idle(round_, idle_for)
    people = db.scalars(select(Assignment.participant_id).where(idle)).all()
    _note_as_away(db, Participant.id.in_(_untouched(round_).where(idle)))
    freed: Counter[str] = Counter()
    for batch in batches(people):
        freed.update(_withdraw_undone(db, round_, batch))
        freed.update(_unhold_what_would_be_withheld(db, round_, batch))
    db.execute(update(Assignment).where(idle).values(checked_for_idleness=True))
    if freed:
        round_.reclaimed_at = clock.now()
    result = Reclaimed(people=len(freed), units=freed.total())
    if freed or actor:
        hours = round(idle_for / timedelta(hours=1), 3)
        audit.record(db, actor, "round.reclaimed", round_.id, round_.campaign_id, idle_hours=hours, **dict(result))
    return result


def latest(db: Session, round_: Round) -> AuditEntry | None:
    entries = select(AuditEntry).filter_by(
        campaign_id=round_.campaign_id, subject_id=round_.id, action="round.reclaimed"
    )
    return db.scalar(entries.order_by(AuditEntry.created_at.desc()).limit(1))


def is_due(db: Session, round_: Round, idle_for: timedelta) -> bool:
    unchecked = select(Assignment.participant_id).where(_idle(round_, idle_for), ~Assignment.checked_for_idleness)
    return db.scalar(unchecked.limit(1)) is not None


def note_who_was_away(steps: Steps, round_: Round) -> None:
    """At its close."""
    with steps.reading() as db:
        people = db.scalars(_untouched(round_)).all()
    for batch in batches(people, steps.rows):
        with steps.writing() as db:
            _note_as_away(db, among(db, Participant.id, batch))


def _untouched(round_: Round) -> Select[str]:
    """Those whose work is about to lapse untouched. Declining it is an answer, and doesn't count."""
    return select(Assignment.participant_id).filter_by(round_id=round_.id, units_done=0, left_out=False)


def _note_as_away(db: Session, who: ColumnElement[bool]) -> None:
    db.connection().execute(update(Participant).where(who).values(away=True))


def _idle(round_: Round, idle_for: timedelta) -> ColumnElement[bool]:
    in_round = Assignment.round_id == round_.id
    return in_round & (Assignment.active_at <= clock.now() - idle_for) if idle_for else in_round


def _withdraw_undone(db: Session, round_: Round, people: list[str]) -> list[str]:
    """Returns the holder of each unit. They sit out the top-ups, as what is left of a bundle need not be safe."""
    undone = update(Holding).filter_by(round_id=round_.id, status=HoldingStatus.ASSIGNED).where(Holding.is_published())
    withdrawn = undone.values(status=HoldingStatus.WITHDRAWN, live=False, reclaimed_at=clock.now())
    theirs = withdrawn.where(among(db, Holding.participant_id, people)).returning(Holding.participant_id)
    holders = [key for key in db.connection().scalars(theirs) if key]
    lapsed = update(Assignment).filter_by(round_id=round_.id).values(left_out=True, lapsed=True)
    db.connection().execute(lapsed.where(among(db, Assignment.participant_id, list(set(holders)))))
    return holders


def _unhold_what_would_be_withheld(db: Session, round_: Round, people: list[str]) -> list[str]:
    """Returns the taker of each reading. It stays paid and waiting."""
    blocked = [
        each for each in gate.sort_out(db, round_, among(db, Holding.participant_id, people)).withheld if each.wanted
    ]
    gate.let_go_of_unit_tasks(db, blocked)
    return [reading.participant_id for reading in blocked]
