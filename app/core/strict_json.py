"""JSON that both databases can store and every client can read back."""

import codecs
import math
from typing import Any

from pydantic_core import from_json

from app.core.errors import Code, Refusal, invalid

_LARGEST_INTEGER = 2**63 - 1
_CAUSES = {
    "recursion limit": "it is nested too deeply",
    "surrogate": "it holds a lone surrogate",
    "hex escape": "it holds a lone surrogate or a broken escape",
}


def parse(body: bytes) -> Any:
    try:
        document = from_json(body.removeprefix(codecs.BOM_UTF8).decode())
    except UnicodeDecodeError as error:
        raise Refusal(Code.MALFORMED, f"The body is not UTF-8 (byte {error.start}).") from None
    except ValueError as error:
        cause = next((f"{plain}; " for sign, plain in _CAUSES.items() if sign in str(error)), "")
        raise Refusal(Code.MALFORMED, f"The body is not valid JSON: {cause}{error}.") from None
    if fault := _first_fault(document):
        path, message = fault
        raise invalid(path.removeprefix(".") or "body", message)
    return document


def _first_fault(value: object) -> tuple[str, str] | None:
    match value:
        case float() if not math.isfinite(value):
            return "", "A number must be finite: not NaN, Infinity or too large to hold."
        case str() if "\0" in value:
            return "", "Text must not hold the NUL character (\\u0000)."
        case int() if abs(value) > _LARGEST_INTEGER:
            return "", "This integer is too large."
        case list():
            for index, item in enumerate(value):
                if fault := _first_fault(item):
                    return f"[{index}]{fault[0]}", fault[1]
        case dict():
            for key, item in value.items():
                if fault := _first_fault(key) or _first_fault(item):
                    return "." + key[:100].replace("\0", "\\u0000") + fault[0], fault[1]
    return None
