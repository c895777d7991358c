"""Checks on the values in a problem file. Each returns the value, or says where it is wrong and why."""

import json
import sys
from collections.abc import Collection
from typing import Any


class ProblemError(ValueError):
    """The input is not a problem that can be solved as it stands."""


def refusal(where: str, expected: str, value: object) -> ProblemError:
    kinds: dict[type, str] = {dict: "an object", list: "a list"}
    found = kinds.get(type(value)) or json.dumps(value, default=repr)
    return ProblemError(f"{where}: expected {expected}, found {found[:40]}")


def mapping(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise refusal(where, "an object", value)
    for key in value:
        name(key, where)
    return value


def record(value: object, where: str, required: Collection[str], optional: Collection[str]) -> dict[str, Any]:
    """The object's fields, without the optional ones that are null."""
    if not isinstance(value, dict):
        raise refusal(where, "an object", value)
    for key in value:
        if key not in required and key not in optional:
            raise ProblemError(f"{where}: unknown field {key!r}; the fields are {', '.join([*required, *optional])}")
    for key in required:
        if key not in value:
            raise ProblemError(f"{where}: the field {key!r} is missing")
    return {key: field for key, field in value.items() if field is not None or key in required}


def name(value: object, where: str) -> str:
    if not isinstance(value, str):
        raise refusal(where, "a string", value)
    if not value.isprintable() and any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
        raise refusal(where, "a name without NUL or lone surrogates", value)
    return value


def flag(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise refusal(where, "true or false", value)
    return value


def count(value: Any, where: str, most: int) -> int:
    if not (_is_amount(value) and value <= most and value == int(value)):
        raise refusal(where, f"a whole number from 0 to {most:,}", value)
    return int(value)


def amount(value: Any, where: str) -> float:
    if not _is_amount(value):
        raise refusal(where, "a finite number, 0 or more", value)
    return float(value)


def profile(value: object, where: str) -> dict[str, float]:
    """Weights in any scale. An empty profile is someone who can be sent nowhere; all zeros is a mistake."""
    weights = mapping(value, where)
    for region, weight in weights.items():
        if not _is_amount(weight):
            raise refusal(f"{where}.{region}", "a finite number, 0 or more", weight)
    if weights and not any(weights.values()):
        raise ProblemError(f"{where}: no region has a weight above 0")
    return weights


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.float_info.max
