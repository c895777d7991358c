from typing import Annotated, Literal

from pydantic import Field, WithJsonSchema

from app.core.wire import In, Out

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
_Degrees = Annotated[object, WithJsonSchema({"type": ["number", "null"]})]


class ReadingIn(In):
    """A bad time, value or position rejects this reading alone, not its batch."""

    unit_id: str = Field(max_length=200)
    taken_at: Annotated[object, WithJsonSchema({"type": "string", "format": "date-time"})]
    values: Annotated[object, WithJsonSchema({"type": "object", "additionalProperties": True})]
    lat: _Degrees = None
    lon: _Degrees = None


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
