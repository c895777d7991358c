from datetime import datetime, time
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from app.core.wire import Flag, In, Instant, Money, Name, Number, Out, Price, Whole
from app.geo.limits import MAX_SITES
from app.tasks.fields import TaskField, TaskFields
from app.tasks.models import TaskStatus
from app.tasks.translations import Translation, Translations, check_against

MOST_UNITS = 1_000_000
MOST_WORDING_BYTES = 1_000_000

Units = Annotated[Whole, Field(ge=0, le=MOST_UNITS)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$|^24:00$", examples=["22:00"])]
Precision = Literal["region", "spot"]
Delivery = Literal["readings", "summaries"]


class Hours(In):
    """A daily window in the campaign's time zone, which may run past midnight."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: TimeOfDay = Field(alias="from")
    end: TimeOfDay = Field(alias="to")

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if self.start == self.end or self.start == "24:00":
            raise ValueError("this window is empty; leave hours out to allow the whole day")
        return self

    def include(self, local: time) -> bool:
        # "24:00" is not a `time`, but sorts rightly as text.
        clock, start, end = f"{local:%H:%M:%S}", f"{self.start}:00", f"{self.end}:00"
        return start <= clock <= end if start < end else clock >= start or clock <= end


class Spot(In):
    lat: Number
    lon: Number
    units: Annotated[Units, Field(ge=1)] = 1
    site: Name | None = Field(None, description="Your own id for it, which comes back with each reading.")
    label: Name | None = Field(None, description="What participants know it by, such as its address.")


class TaskIn(In):
    title: Name
    workload: dict[str, Units] | None = None
    area: dict[str, Any] | None = Field(None, description="GeoJSON: a polygon or a line, bare or in features.")
    units: Annotated[Units, Field(ge=1)] | None = Field(None, description="With `area`.")
    spread: Literal["community", "area", "even"] | None = Field(
        None, description="With `area`; default `community`, or for an open line `area`, by length."
    )
    spots: list[Spot] | None = Field(None, min_length=1, max_length=MAX_SITES)
    fields: TaskFields = [TaskField(name="value", type="number")]
    instructions: str = Field("", max_length=10_000)
    translations: Translations = Field({}, description="What participants read, by language tag.")
    deadline: Instant | None = None
    hours: Hours | None = None
    radius_m: Number = Field(150, gt=0, le=100_000)
    require_position: Flag = Field(False, description="Reject readings that come without a position.")
    reward: Price = Decimal(0)
    repeat: Flag = False
    delivery: Delivery = Field("readings", description="`summaries` releases only figures over several people.")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if [self.workload, self.area, self.spots].count(None) != 2:
            raise ValueError("send exactly one of workload, area and spots")
        if self.area is not None and self.units is None:
            raise ValueError("an area needs units")
        if self.area is None and (self.units, self.spread) != (None, None):
            raise ValueError("units and spread go only with an area")
        return self

    @model_validator(mode="after")
    def _is_not_too_wordy(self) -> Self:
        wording = self.model_dump_json(include={"instructions", "fields", "translations"}, exclude_defaults=True)
        if len(wording.encode()) > MOST_WORDING_BYTES:
            raise ValueError(f"instructions, fields and translations may come to at most {MOST_WORDING_BYTES:,} bytes")
        return self

    @field_validator("translations")
    @classmethod
    def _are_of_these_fields(cls, translations: Translations, info: ValidationInfo) -> Translations:
        if "fields" in info.data:
            check_against(info.data["fields"], translations)
        return translations


class TaskBrief(Out):
    """What a participant needs to do the work. It never changes."""

    id: str
    title: str
    instructions: str
    fields: list[TaskField]
    deadline: datetime | None
    hours: Hours | None
    radius_m: float
    require_position: bool
    precision: Precision
    delivery: Delivery


class AssignedTask(TaskBrief):
    """In the participant's language, as far as it is translated."""

    language: str | None = Field(None, description="That of the translation. Null if these are the task's own words.")
    choice_labels: dict[str, list[str]] = Field({}, description="By field: what to show for each of its `choices`.")


class UnitCounts(Out):
    total: int
    assigned: int = Field(description="Handed out at any time in this round.")
    released: int
    extra: int = Field(description="Released readings beyond the wanted ones.")


class TaskOut(TaskBrief):
    campaign_id: str
    requester_id: str
    created_at: datetime
    status: TaskStatus
    reason: str | None = Field(description="While something is missing: why, and what would change it.")
    ordered: int = Field(description="Its units. If it repeats, those of every round that has been run.")
    units: UnitCounts
    reward: Money
    repeat: bool
    translations: dict[str, Translation]
    summary_crowd: int | None = Field(description="The fewest people in one of its summaries.")
    warnings: list[str]


class RoundProgress(Out):
    number: int
    closed_at: datetime | None
    ordered: int = Field(description="What the task still wanted in this round.")
    assigned: int
    released: int | None = Field(description="Null until the close, as is `extra`, and if it was not recorded.")
    extra: int | None


class RegionProgress(Out):
    region: str
    name: str
    ordered: int
    released: int


class TaskProgress(Out):
    rounds: list[RoundProgress]
    regions: list[RegionProgress]
    area: dict[str, Any] | None = Field(description="A GeoJSON geometry, for a task that was given an area.")
    spots: list[tuple[float, float]] = Field(description="Longitude and latitude of the first 5,000 that were listed.")


class SummariesQuote(Out):
    cost: Money
    units: int


class RowsQuote(SummariesQuote):
    padding: int


class Quote(Out):
    """For one round, if all of the work gets done."""

    cost: Money
    padding: int
    currency: str
    warnings: list[str]
    as_readings: RowsQuote
    as_summaries: SummariesQuote | None = Field(description="Null where the task can't be one.")
