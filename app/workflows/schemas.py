from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from app.core.wire import Money, Out
from app.participants.schemas import OwnRecord
from app.payouts.schemas import OwnPayout
from app.tasks.schemas import Precision, TaskBrief


class Standing(Out):
    reason: str | None = Field(description="Why there is no work to do, and what would change that.")
    reason_code: str | None


class Me(OwnRecord, Standing):
    pass


class AssignedUnit(Out):
    id: str
    task_id: str
    region: str
    lat: float
    lon: float
    precision: Precision
    status: Literal["assigned", "done", "withdrawn"]


class AssignmentOut(Standing):
    round_id: str | None
    disclosure: float = Field(description="Of all the units that are not withdrawn.")
    pay: Money = Field(description="Earned so far in this round.")
    pay_when_done: Money
    currency: str
    releasable: int = Field(description="How many of this round's uploads would pass the release gate now.")
    units: list[AssignedUnit] = Field(description="In the order that keeps most of half-done work releasable.")
    tasks: list[TaskBrief]


class PersonalExport(Out):
    """Everything that is held about one participant."""

    exported_at: datetime
    participant: OwnRecord
    tokens: list[dict[str, Any]]
    assignments: list[dict[str, Any]]
    units: list[dict[str, Any]]
    readings: list[dict[str, Any]]
    payouts: list[OwnPayout]
    run_snapshots: list[dict[str, Any]]
    run_bundles: list[dict[str, Any]]
