from typing import Any

from sqlalchemy import CheckConstraint, ColumnElement, ForeignKey, Index, UniqueConstraint, select
from sqlalchemy.orm import InstrumentedAttribute, Mapped, mapped_column

from app.core.columns import Base, Id, Key
from app.rounds.models import Round
from app.tasks.models import Task


class ReleasedReading(Base):
    """What a requester gets, with a new random id, a coarse time and a position that is not the phone's."""

    __tablename__ = "released_readings"
    __table_args__ = (Index(None, "task_id", "id"),)

    id: Mapped[Key]
    task_id: Mapped[Id] = mapped_column(ForeignKey("tasks.id"))
    holding_id: Mapped[Id | None] = mapped_column(ForeignKey("readings.holding_id", ondelete="SET NULL"), unique=True)
    """Only so that the database refuses a second release. Erasure cuts it."""
    region: Mapped[str]
    lat: Mapped[float]
    lon: Mapped[float]
    precision: Mapped[str]
    taken_at: Mapped[str]
    """RFC 3339, on the campaign's clock."""
    values: Mapped[dict[str, Any]]
    round: Mapped[int | None]
    """The number of the round whose close released it. The round in which it was taken would mark late work."""
    site: Mapped[str | None]
    extra: Mapped[bool | None]
    """Drawn by lot at its place. Marking the padding itself would mark the people who needed it."""


class Summary(Base):
    """Never changed, and no two share a reading, so no subtraction isolates anyone."""

    __tablename__ = "summaries"
    __table_args__ = (
        Index(None, "task_id", "id"),
        UniqueConstraint("task_id", "cell", "round"),
        CheckConstraint("people >= 3", name="of_several_people"),
    )

    id: Mapped[Key]
    task_id: Mapped[Id] = mapped_column(ForeignKey("tasks.id"))
    round: Mapped[int]
    cell: Mapped[int]
    region: Mapped[str]
    lat: Mapped[float]
    lon: Mapped[float]
    precision: Mapped[str]
    site: Mapped[str | None]
    people: Mapped[int]
    readings: Mapped[int]
    values: Mapped[dict[str, Any]]


class SummarisedReading(Base):
    """Only so that the database refuses to use a reading twice. Erasure deletes it."""

    __tablename__ = "summarised_readings"

    holding_id: Mapped[Key] = mapped_column(ForeignKey("readings.holding_id", ondelete="CASCADE"))
    summary_id: Mapped[Id] = mapped_column(ForeignKey("summaries.id"), index=True)


def is_shown(model: type[ReleasedReading | Summary]) -> ColumnElement[bool]:
    """A close writes its rows in steps. They count as released, all at once, when its round has closed."""
    unclosed = select(Round.id).join(Task, Task.campaign_id == Round.campaign_id).where(Round.closed_at.is_(None))
    return ~unclosed.where(Task.id == model.task_id, Round.number == model.round).correlate(model).exists()


def is_being_released(holding_id: InstrumentedAttribute[str]) -> ColumnElement[bool]:
    """Its reading is in a row or a summary that is not shown yet, and may still be taken back."""
    as_row = select(ReleasedReading.id).where(ReleasedReading.holding_id == holding_id, ~is_shown(ReleasedReading))
    in_summary = select(Summary.id).join(SummarisedReading).where(SummarisedReading.holding_id == holding_id)
    return as_row.exists() | in_summary.where(~is_shown(Summary)).exists()
