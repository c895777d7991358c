"""Undoing a release that nobody has seen, because its round has not closed yet."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, Select, delete, select, update
from sqlalchemy.orm import Session

from app.assignments.models import Holding, HoldingStatus
from app.core.bulk import among, batches, batches_by_size
from app.core.steps import Steps
from app.media.models import ReleasedPhoto
from app.releases.models import ReleasedReading, SummarisedReading, Summary
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.tasks.models import Task


def everything(steps: Steps, round_: Round) -> None:
    with steps.reading() as db:
        readings = db.scalars(_of_close(ReleasedReading, round_)).all()
        summaries = db.execute(_of_close(Summary, round_).add_columns(Summary.readings)).all()
    for batch in batches(readings, steps.rows):
        with steps.writing() as db:
            _readings(db, among(db, ReleasedReading.id, batch))
    for sized in batches_by_size(summaries, steps.rows, size=lambda summary: summary.readings):
        with steps.writing() as db:
            _summaries(db, [summary.id for summary in sized])


def from_person(db: Session, campaign_id: str, participant_id: str) -> None:
    """With the whole of any summary that they are in. The close makes it again, if enough others are left."""
    if (round_ := rounds.current(db, campaign_id)) is None or round_.status != RoundStatus.CLOSING:
        return
    theirs = select(Holding.id).where(Holding.belongs_to(participant_id))
    _readings(db, ReleasedReading.holding_id.in_(theirs) & (ReleasedReading.round == round_.number))
    summaries = select(Summary.id).join(SummarisedReading).where(SummarisedReading.holding_id.in_(theirs))
    _summaries(db, db.scalars(summaries.where(Summary.round == round_.number)).all())


def of_holdings(db: Session, holding_ids: Sequence[str]) -> None:
    _readings(db, among(db, ReleasedReading.holding_id, holding_ids))


def _of_close(model: type[ReleasedReading | Summary], round_: Round) -> Select[str]:
    tasks = select(Task.id).filter_by(campaign_id=round_.campaign_id)
    return select(model.id).where(model.task_id.in_(tasks), model.round == round_.number)


def _readings(db: Session, which: ColumnElement[bool]) -> None:
    gone = delete(ReleasedReading).where(which)
    rows = db.connection().execute(gone.returning(*ReleasedReading.__table__.c["id", "task_id", "holding_id"])).all()
    for batch in batches(rows):
        reading_ids, task_ids, holding_ids = zip(*batch, strict=True)
        photos = ReleasedPhoto.task_id.in_(set(task_ids)) & among(db, ReleasedPhoto.reading_id, list(reading_ids))
        db.connection().execute(delete(ReleasedPhoto).where(photos))
        _wait_again(db, among(db, Holding.id, list(holding_ids)))


def _summaries(db: Session, summary_ids: Sequence[str]) -> None:
    for batch in batches(summary_ids):
        in_them = among(db, SummarisedReading.summary_id, batch)
        _wait_again(db, Holding.id.in_(select(SummarisedReading.holding_id).where(in_them)))
        db.connection().execute(delete(SummarisedReading).where(in_them))
        db.connection().execute(delete(Summary).where(among(db, Summary.id, batch)))


def _wait_again(db: Session, which: ColumnElement[bool]) -> None:
    """Not those whose flag was upheld meanwhile."""
    released = update(Holding).where(which, Holding.status == HoldingStatus.RELEASED)
    db.connection().execute(released.values(status=HoldingStatus.DONE))
