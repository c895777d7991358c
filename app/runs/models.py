from datetime import datetime
from enum import StrEnum, auto
from typing import Any

from sqlalchemy import ForeignKey, ForeignKeyConstraint, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Base, CreatedAt, EnumText, Id, Key, one_of, partial_index


class RunStatus(StrEnum):
    QUEUED = auto()
    RUNNING = auto()
    REVIEW = auto()
    PUBLISHED = auto()
    REJECTED = auto()
    FAILED = auto()


class TrialStatus(StrEnum):
    RUNNING = auto()
    DONE = auto()
    FAILED = auto()


class DropReason(StrEnum):
    DANGEROUS = auto()
    PARTICIPANT_CHANGED = auto()
    WORK_ENDED = auto()
    BUDGET = auto()


class Run(Base):
    __tablename__ = "runs"
    __table_args__ = (
        partial_index("one_unfinished_run", "campaign_id", where="ended_at IS NULL", unique=True),
        Index(None, "campaign_id", "created_at", "id"),
        one_of("status", RunStatus),
    )

    id: Mapped[Key]
    campaign_id: Mapped[Id] = mapped_column(ForeignKey("campaigns.id"))
    round_id: Mapped[Id] = mapped_column(ForeignKey("rounds.id"))
    status: Mapped[RunStatus] = mapped_column(EnumText(RunStatus))
    algorithm: Mapped[str]
    seed: Mapped[int]
    progress: Mapped[float] = mapped_column(default=0)
    created_at: Mapped[CreatedAt]
    solved_at: Mapped[datetime | None]
    ended_at: Mapped[datetime | None]
    reason: Mapped[str | None]

    # With `RunPart` and `RunPerson`, the snapshot.
    community_profiles: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    max_recruits: Mapped[int | None]
    max_padding: Mapped[int | None]
    snapshot_deleted: Mapped[bool] = mapped_column(default=False)

    summary: Mapped[dict[str, Any] | None]
    review: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    warnings: Mapped[list[str]] = mapped_column(default=list)


class RunPart(Base):
    __tablename__ = "run_parts"

    run_id: Mapped[Key] = mapped_column(ForeignKey("runs.id"))
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    requester_id: Mapped[Id | None] = mapped_column(ForeignKey("requesters.id"))
    for_summaries: Mapped[bool]
    demands: Mapped[list[dict[str, Any]]]
    plan: Mapped[dict[str, Any] | None]
    """Once solved: the plan without its assignments, which are `RunBundle`s."""


class RunPerson(Base):
    """A row for each person, so that erasure can take theirs out."""

    __tablename__ = "run_people"

    run_id: Mapped[Key] = mapped_column(ForeignKey("runs.id"))
    participant_id: Mapped[Key] = mapped_column(index=True)
    position: Mapped[int]
    """In line. Equals go by their ids."""
    community: Mapped[str]
    profile: Mapped[dict[str, float]]
    time_threshold: Mapped[int]
    """What is left of it in the round."""
    privacy_threshold: Mapped[float]
    recruited: Mapped[bool]
    away: Mapped[bool]
    summary_work: Mapped[bool]
    withheld: Mapped[dict[str, Any] | None]
    """Their readings that earlier closes withheld, by part and region."""


class RunBundle(Base):
    __tablename__ = "run_bundles"
    __table_args__ = (
        ForeignKeyConstraint(
            ["run_id", "participant_id"], ["run_people.run_id", "run_people.participant_id"], ondelete="CASCADE"
        ),
        one_of("dropped", DropReason),
    )

    run_id: Mapped[Key]
    participant_id: Mapped[Key]
    part: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    bundle: Mapped[dict[str, int]]
    cells: Mapped[dict[str, int]]
    """For summary work, the same units by cell."""
    disclosure: Mapped[float | None]
    """None stands for infinity: a baseline may use a region that is outside the community's profile."""
    dropped: Mapped[DropReason | None] = mapped_column(EnumText(DropReason))


class Shard(Base):
    """A piece of a large part, for as long as that part is being solved."""

    __tablename__ = "shards"
    __table_args__ = (UniqueConstraint("run_id", "number"),)

    id: Mapped[Key]
    run_id: Mapped[Id] = mapped_column(ForeignKey("runs.id"))
    number: Mapped[int]
    problem: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    plan: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)


class Trial(Base):
    """It keeps figures only, and nothing of any one person."""

    __tablename__ = "trials"
    __table_args__ = (Index(None, "campaign_id", "created_at", "id"), one_of("status", TrialStatus))

    id: Mapped[Key]
    campaign_id: Mapped[Id] = mapped_column(ForeignKey("campaigns.id"))
    created_at: Mapped[CreatedAt]
    status: Mapped[TrialStatus] = mapped_column(EnumText(TrialStatus))
    settings: Mapped[dict[str, Any]]
    changed: Mapped[list[str]]
    reason: Mapped[str | None]
    summary: Mapped[dict[str, Any] | None]
    review: Mapped[dict[str, Any] | None]
    warnings: Mapped[list[str]]
