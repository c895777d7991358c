"""pydantic's errors as a refusal that names each field and quotes no value."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.core.errors import Code, Refusal

_MOST_SHOWN = 20


def refusal_for(faults: Sequence[Mapping[str, Any]]) -> Refusal:
    fields = {_path(fault["loc"]): _message(fault) for fault in faults[:_MOST_SHOWN]}
    return Refusal(Code.INVALID, " ".join(f"{field}: {message}" for field, message in fields.items()), fields=fields)


def _path(location: Sequence[str | int]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:100]}" for step in location)
    return "".join(steps).removeprefix(".") or "body"


def _message(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "extra_forbidden":
        return "Unknown field."
    message: str = fault["msg"].removeprefix("Value error, ")[:300]
    return f"{message[0].upper()}{message[1:].rstrip('.')}."
