"""What a close does with the work that was not done."""

from collections.abc import Collection

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session, aliased

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core.bulk import among, batches
from app.core.steps import Steps


def free(steps: Steps, round_id: str) -> None:
    """Its unit tasks are pending again."""
    undone = select(Holding.id).filter_by(round_id=round_id, status=HoldingStatus.ASSIGNED, live=True)
    with steps.reading() as db:
        holding_ids = sorted(db.scalars(undone))
    for batch in batches(holding_ids, steps.rows):
        with steps.writing() as db:
            _set_live(db, batch, False)


def hold_again(db: Session, round_id: str) -> None:
    """For a round that could not be closed: its undone work, and the readings that the gate or a flag kept back.

    A unit task that another reading has filled meanwhile stays with that one, and what was reclaimed stays free.
    """
    reclaimed = select(Assignment.participant_id).filter_by(round_id=round_id, checked_for_idleness=True)
    was_done = (Holding.status == HoldingStatus.DONE) & Holding.participant_id.not_in(reclaimed)
    had_a_unit = (Holding.status == HoldingStatus.ASSIGNED) | (was_done & Holding.reclaimed_at.is_(None))
    other = aliased(Holding)
    is_taken = select(other.id).filter_by(task_id=Holding.task_id, unit_number=Holding.unit_number).where(other.live)
    freed = select(Holding.id, Holding.task_id, Holding.unit_number, Holding.cell).where(
        *(Holding.round_id == round_id, had_a_unit, Holding.is_published()),
        *(~Holding.live, ~is_taken.exists()),
    )
    one_for_each = {
        (task_id, key if number is None else number): key
        for key, task_id, number, cell in db.execute(freed)
        if (number, cell) != (None, None)
    }
    _set_live(db, one_for_each.values(), True)


def forget_those_of_leavers(db: Session, round_id: str) -> None:
    db.connection().execute(
        delete(Holding).filter_by(round_id=round_id, status=HoldingStatus.WITHDRAWN, participant_id=None)
    )


def _set_live(db: Session, holding_ids: Collection[str], live: bool) -> None:
    for batch in batches(holding_ids, 30_000):
        db.connection().execute(update(Holding).where(among(db, Holding.id, batch)).values(live=live))
