from datetime import datetime
from decimal import Decimal
from enum import StrEnum, auto
from typing import Any, Literal

from sqlalchemy import ColumnElement, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.core import clock
from app.core.columns import Base, CreatedAt, EnumText, Id, Key, one_of, partial_index

MOST_TEXTS_AT_ONCE = 5000


class TaskStatus(StrEnum):
    SPLITTING = auto()
    OPEN = auto()
    DONE = auto()
    CANCELLED = auto()
    EXPIRED = auto()


UNFINISHED = (TaskStatus.SPLITTING, TaskStatus.OPEN)


class Task(Base):
    __tablename__ = "tasks"
    __table_args__ = (
        Index(None, "campaign_id", "state"),
        Index(None, "requester_id", "created_at", "id"),
        Index(None, "end_recorded", "deadline"),
        one_of("state", TaskStatus),
    )

    id: Mapped[Key]
    campaign_id: Mapped[Id] = mapped_column(ForeignKey("campaigns.id"))
    requester_id: Mapped[Id] = mapped_column(ForeignKey("requesters.id"))
    created_at: Mapped[CreatedAt]
    state: Mapped[TaskStatus] = mapped_column(EnumText(TaskStatus))
    """`status`, but for expiry, which needs no write and so can't be late."""

    title: Mapped[str]
    instructions: Mapped[str]
    fields: Mapped[list[dict[str, Any]]]
    translations: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    deadline: Mapped[datetime | None]
    hours: Mapped[dict[str, Any] | None]
    radius_m: Mapped[float]
    require_position: Mapped[bool]
    reward: Mapped[Decimal]
    repeat: Mapped[bool]
    summary_crowd: Mapped[int | None]
    """The fewest people in one of its summaries, which rises with the campaign's. None if it releases rows."""
    precision: Mapped[str]
    workload: Mapped[dict[str, int]]
    places: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    """The area or the spots, until the task is split."""
    area: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    """What lies inside the campaign of the area that was asked for."""
    spread: Mapped[str | None]
    warnings: Mapped[list[str]]
    split_failed: Mapped[bool] = mapped_column(default=False)
    end_recorded: Mapped[bool] = mapped_column(default=False)
    """As an event."""

    # Written only by `progress`.
    total: Mapped[int]
    assigned: Mapped[int] = mapped_column(default=0)
    left_over: Mapped[int] = mapped_column(default=0)
    """The units that its latest round has not handed out."""
    released: Mapped[int] = mapped_column(default=0)
    released_in: Mapped[dict[str, int]] = mapped_column(default=dict)
    extra: Mapped[int] = mapped_column(default=0)
    rounds_run: Mapped[int] = mapped_column(default=0)

    idempotency_key: Mapped[bytes | None] = mapped_column(unique=True)
    idempotent_request: Mapped[bytes | None]

    @property
    def size(self) -> int:
        """The units that it wants, in each round if it repeats."""
        return sum(self.workload.values())

    @property
    def for_summaries(self) -> bool:
        return self.summary_crowd is not None

    @property
    def delivery(self) -> Literal["readings", "summaries"]:
        return "summaries" if self.for_summaries else "readings"

    @property
    def ordered(self) -> int:
        return self.size * (max(self.rounds_run, 1) if self.repeat else 1)

    @property
    def status(self) -> TaskStatus:
        overdue = self.deadline is not None and self.deadline <= clock.now()
        return TaskStatus.EXPIRED if overdue and self.state in UNFINISHED else self.state

    @property
    def readings_at_once(self) -> int:
        """How many of its readings may be in memory together. Only answers in words can make a reading large."""
        texts = sum(field["type"] == "text" for field in self.fields)
        return MOST_TEXTS_AT_ONCE // max(texts, 1)

    @classmethod
    def wants_work(cls, now: ColumnElement[datetime] | None = None) -> ColumnElement[bool]:
        is_in_time = cls.deadline.is_(None) | (cls.deadline > (clock.now() if now is None else now))
        return cls.state.in_(UNFINISHED) & is_in_time


class TaskRound(Base):
    """What one round did for a task."""

    __tablename__ = "task_rounds"

    task_id: Mapped[Key] = mapped_column(ForeignKey("tasks.id"))
    round_id: Mapped[Key] = mapped_column(ForeignKey("rounds.id"), index=True)
    ordered: Mapped[int]
    offered: Mapped[int]
    """Fewer than were ordered if readings from earlier rounds were waiting in its cells."""
    assigned: Mapped[int]
    released: Mapped[int | None]
    extra: Mapped[int | None]


class UnitTasks(Base):
    """Those of a task at one place, numbered from `first`. Written once.

    A unit task is pending while its task wants work and no live holding names its number.
    """

    __tablename__ = "unit_tasks"
    __table_args__ = (partial_index("sites", "task_id", "lat", where="site IS NOT NULL OR label IS NOT NULL"),)

    task_id: Mapped[Key] = mapped_column(ForeignKey("tasks.id"))
    first: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    units: Mapped[int]
    region: Mapped[str]
    lat: Mapped[float | None]
    lon: Mapped[float | None]
    site: Mapped[str | None]
    label: Mapped[str | None]

    @classmethod
    def named(cls) -> ColumnElement[bool]:
        return cls.site.is_not(None) | cls.label.is_not(None)
