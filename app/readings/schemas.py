from typing import Any, Literal

from pydantic import Field

from app.core.wire import In, Number, Out

MOST_READINGS = 1000

RejectionCode = Literal[
    "unknown_unit",
    "round_closed",
    "unit_withdrawn",
    "already_done",
    "invalid_value",
    "invalid_time",
    "outside_hours",
    "invalid_position",
    "swapped_position",
    "too_far",
]


class ReadingIn(In):
    """Only its shape is checked here, so that one bad reading doesn't refuse its whole batch."""

    unit_id: str = Field(max_length=200)
    taken_at: str = Field(max_length=200, json_schema_extra={"format": "date-time"})
    values: dict[str, Any]
    lat: Number | None = None
    lon: Number | None = None


class ReadingsIn(In):
    readings: list[ReadingIn] = Field(max_length=MOST_READINGS)


class Result(Out):
    unit_id: str
    status: Literal["accepted", "duplicate", "rejected"]
    code: RejectionCode | None = None
    field: str | None = None
    detail: str | None = None


class Results(Out):
    results: list[Result]
