"""Problem files."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from app.allocation.problem import Problem
from app.allocation.validation import ProblemError


def read_problem(path: str | Path) -> Problem:
    """Read JSON in UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    return Problem.from_dict(_parse(Path(path).read_bytes()))


def _parse(content: bytes) -> object:
    if not content.strip():
        raise ProblemError("the file is empty")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except ProblemError:
        raise
    except UnicodeDecodeError as error:
        raise ProblemError(f"byte {error.start} is not {error.encoding.upper()}; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        found = repr(error.doc[error.pos : error.pos + 20]) if error.pos < len(error.doc) else "the end"
        where = f"line {error.lineno}, column {error.colno}"
        raise ProblemError(f"not valid JSON at {where}: {error.msg}, found {found}") from None
    except RecursionError:
        raise ProblemError("the JSON is nested too deeply") from None
    except ValueError:
        raise ProblemError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ProblemError(f"the key {key!r} is repeated within one object")
    return fields
