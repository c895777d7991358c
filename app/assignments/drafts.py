"""Removing holdings that were written for a publication and never published."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.orm import Session

from app.assignments.models import Draft, Holding
from app.core.bulk import among, batches
from app.core.steps import Steps
from app.rounds.models import Round


def empty(steps: Steps, round_id: str, run_id: str) -> None:
    """The draft itself stays, so what is left of it is hidden whenever this stops."""
    with steps.reading() as db:
        if run_id not in in_round(db, round_id):
            return
        written = db.scalars(select(Holding.id).where(_in_draft(round_id, run_id))).all()
    for batch in batches(written, steps.rows):
        with steps.writing() as db:
            db.connection().execute(delete(Holding).where(among(db, Holding.id, batch), ~Holding.is_published()))


def in_round(db: Session, round_id: str) -> list[str]:
    """The runs that have one."""
    return list(db.scalars(select(Draft.run_id).filter_by(round_id=round_id)))


def discard(steps: Steps, round_id: str, run_id: str) -> None:
    """For a run that has ended. Until this is done, nobody else can take the unit tasks that its holdings name."""
    empty(steps, round_id, run_id)
    with steps.writing() as db:
        db.execute(delete(Draft).filter_by(run_id=run_id))


def take_out(db: Session, round_id: str, run_id: str, participant_ids: Iterable[str]) -> None:
    for batch in batches(participant_ids):
        theirs = among(db, Holding.participant_id, batch)
        db.connection().execute(delete(Holding).where(_in_draft(round_id, run_id), theirs))


def forget(db: Session, campaign_id: str, participant_id: str) -> None:
    for draft in db.scalars(select(Draft).join(Round).filter_by(campaign_id=campaign_id)).all():
        take_out(db, draft.round_id, draft.run_id, [participant_id])


def _in_draft(round_id: str, run_id: str) -> ColumnElement[bool]:
    return (Holding.round_id == round_id) & (Holding.run_id == run_id)
