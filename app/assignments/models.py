from datetime import datetime
from enum import StrEnum, auto
from typing import Any

from sqlalchemy import CheckConstraint, ColumnElement, ForeignKey, Index, Text, false, select
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Base, EnumText, Id, Key, one_of, partial_index
from app.core.tokens import Role


class HoldingStatus(StrEnum):
    ASSIGNED = auto()
    WITHDRAWN = auto()
    DONE = auto()
    RELEASED = auto()


class Assignment(Base):
    """One participant's work in one round."""

    __tablename__ = "assignments"
    __table_args__ = (
        CheckConstraint("units_done <= units_assigned", name="done_was_assigned"),
        CheckConstraint("units_assigned > 0", name="not_empty"),
    )

    round_id: Mapped[Key] = mapped_column(ForeignKey("rounds.id"))
    participant_id: Mapped[Key] = mapped_column(ForeignKey("participants.id"), index=True)
    privacy_threshold: Mapped[float]
    """The least of theirs at any publication in the round."""
    units_assigned: Mapped[int]
    units_done: Mapped[int]
    left_out: Mapped[bool]
    """Of the round's top-ups, because some of their units were withdrawn."""
    committed: Mapped[dict[str, Any]]
    """The most that it can cost each requester, as decimal text."""
    lapsed: Mapped[bool]
    """Their undone units were reclaimed."""
    active_at: Mapped[datetime]
    """When they last got work or sent a reading."""
    checked_for_idleness: Mapped[bool]
    """Since `active_at`, so that the schedule reclaims from them only once."""

    held: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Its flag was undecided at the close, and still is. Meanwhile nothing of it is paid or released."""
    units_refused: Mapped[int | None]
    """Set once its flag is upheld, to the units that were done. They no longer count as done."""

    # The highest share done before a top-up, the only thing that can lower it.
    best_done: Mapped[int]
    best_assigned: Mapped[int]


class Draft(Base):
    """A run whose holdings are being written. They count for nothing until this row is deleted."""

    __tablename__ = "drafts"

    run_id: Mapped[Key]
    round_id: Mapped[Id] = mapped_column(ForeignKey("rounds.id"))
    # Who asked for the publication, for the audit log.
    actor_role: Mapped[Role | None] = mapped_column(Text)
    actor_id: Mapped[Id | None]


class Holding(Base):
    """A unit in an assignment: `assigned`, then `withdrawn`, or `done` and perhaps `released`.

    It has no foreign keys: checking them row by row would take most of the time of publishing a city's run.
    """

    __tablename__ = "holdings"
    __table_args__ = (
        partial_index("one_live_holder", "task_id", "unit_number", where="live", unique=True),
        # Both of these have the participant. Until it next samples the table, Postgres takes a new round or status
        # for rare, and would search everyone's rows of it for one person's.
        Index(None, "round_id", "participant_id"),
        partial_index("unreleased", "participant_id", where="status = 'done'"),
        one_of("status", HoldingStatus),
    )

    id: Mapped[Key]
    round_id: Mapped[Id]
    run_id: Mapped[Id | None]
    """None if it is from before this was recorded."""
    participant_id: Mapped[Id | None]
    """None after erasure."""
    position: Mapped[int]
    status: Mapped[HoldingStatus] = mapped_column(EnumText(HoldingStatus))
    requester_id: Mapped[Id]
    task_id: Mapped[Id]
    unit_number: Mapped[int | None]
    """None for padding."""
    cell: Mapped[int | None]
    """For summary work, the number of its cell's first unit task. Its reading never meets the gate."""
    live: Mapped[bool]
    """Keeps its unit task from being pending: while it is held, and for good once its reading is released."""
    region: Mapped[str]
    lat: Mapped[float]
    lon: Mapped[float]
    at_spot: Mapped[bool]
    handed_out_at: Mapped[datetime | None]
    """None if it is from before this was recorded."""
    reclaimed_at: Mapped[datetime | None]
    """A reading that was taken before this is still accepted."""

    @classmethod
    def is_published(cls) -> ColumnElement[bool]:
        """Any query that can meet an `assigned` holding needs this."""
        return ~select(Draft.run_id).where(Draft.run_id == cls.run_id).correlate_except(Draft).exists()

    @classmethod
    def is_held_back(cls) -> ColumnElement[bool]:
        its_own = (Assignment.round_id == cls.round_id) & (Assignment.participant_id == cls.participant_id)
        return select(Assignment.round_id).where(its_own, Assignment.held).correlate_except(Assignment).exists()

    @classmethod
    def belongs_to(cls, participant_id: str) -> ColumnElement[bool]:
        """In any round. Naming the rounds spares an index, which every close would have to rewrite."""
        their_rounds = select(Assignment.round_id).filter_by(participant_id=participant_id)
        return (cls.participant_id == participant_id) & cls.round_id.in_(their_rounds)
