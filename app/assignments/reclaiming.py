"""Taking back the work of people who have gone quiet, so that the next run can offer it to others."""

import time
from collections import Counter
from datetime import timedelta

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from app.assignments import gate
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.audit import service as audit
from app.audit.models import AuditEntry
from app.core import clock
from app.core.bulk import among, batches
from app.core.errors import Code, Refusal
from app.core.locks import Lock, lock
from app.core.steps import let_others_in
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.rounds.schemas import Reclaimed

_PEOPLE_AT_ONCE = 300


def reclaim(db: Session, actor: audit.Actor, round_id: str, idle_for: timedelta) -> Reclaimed:
    """From everyone who has had no new work and sent no reading for that long.

    Uploads wait meanwhile, so with many people this commits after every few hundred, each time with the totals so far.
    """
    round_ = rounds.locked(db, round_id)
    if round_.status != RoundStatus.OPEN:
        raise Refusal(Code.ROUND_CLOSING, "The round is no longer open. Its undone work is pending again anyway.")
    idle, hours = _idle(round_, idle_for), round(idle_for / timedelta(hours=1), 3)
    result, entry, started = Reclaimed(people=0, units=0), None, None
    for batch in list(batches(db.scalars(select(Assignment.participant_id).where(idle)), _PEOPLE_AT_ONCE)) or [[]]:
        if started:
            let_others_in(db, time.monotonic() - started)
            if rounds.locked(db, round_id).status != RoundStatus.OPEN:
                break
        started = time.monotonic()
        freed = _reclaim_from(db, round_, idle & among(db, Assignment.participant_id, batch))
        result = Reclaimed(people=result.people + len(freed), units=result.units + freed.total())
        if result.units or actor:
            entry = entry or audit.record(db, actor, "round.reclaimed", round_.id, round_.campaign_id)
            entry.details = {"idle_hours": hours, **dict(result)}
    return result


def latest(db: Session, round_: Round) -> AuditEntry | None:
    entries = select(AuditEntry).filter_by(
        campaign_id=round_.campaign_id, subject_id=round_.id, action="round.reclaimed"
    )
    return db.scalar(entries.order_by(AuditEntry.created_at.desc()).limit(1))


def is_due(db: Session, round_: Round, idle_for: timedelta) -> bool:
    unchecked = select(Assignment.participant_id).where(_idle(round_, idle_for), ~Assignment.checked_for_idleness)
    return db.scalar(unchecked.limit(1)) is not None


def _reclaim_from(db: Session, round_: Round, idle: ColumnElement[bool]) -> Counter[str]:
    """The units that each of them lets go of."""
    lock(db, Lock.UPLOADS, round_.campaign_id)
    people = list(db.scalars(select(Assignment.participant_id).where(idle)))
    note_who_is_away(db, round_, idle)
    freed = Counter(_withdraw_undone(db, round_, people) + _unhold_what_would_be_withheld(db, round_, people))
    db.connection().execute(update(Assignment).where(idle).values(checked_for_idleness=True))
    if freed:
        round_.reclaimed_at = clock.now()
    return freed


def note_who_is_away(db: Session, round_: Round, *which: ColumnElement[bool]) -> None:
    """Those whose work is about to lapse untouched. Declining it is an answer, and doesn't count."""
    untouched = select(Assignment.participant_id).filter_by(round_id=round_.id, units_done=0, left_out=False)
    db.connection().execute(update(Participant).where(Participant.id.in_(untouched.where(*which))).values(away=True))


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
