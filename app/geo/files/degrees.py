"""A latitude or longitude, however it is written."""

import math
import re
from typing import Any

_NUMBER = r"\d+(?:\.\d+)?"
# "\udcb0" is the degree sign of a file saved in a Windows code page.
_WRITTEN = re.compile(
    rf"""(?P<before>[-+NSEW]?)\s*(?P<degrees>{_NUMBER}(?:E[-+]?\d+)?)\s*
    (?:[°º\udcb0]\s*(?:(?P<minutes>{_NUMBER})\s*['′’]\s*(?:(?P<seconds>{_NUMBER})\s*(?:["″”]|''))?)?)?
    \s*(?P<after>[NSEW]?)""",
    re.VERBOSE,
)
_PLAIN = str.maketrans({",": ".", "．": ".", "−": "-", "–": "-", "－": "-"})


def degrees(value: Any) -> float:
    """NaN for what is not one. No coordinate has thousands, so a comma can only be a decimal comma."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, OverflowError):
        return math.nan
    except ValueError:
        return _spelled_out(value)


def _spelled_out(text: str) -> float:
    # A leading apostrophe is how spreadsheets keep a number as text.
    match = _WRITTEN.fullmatch(text.strip().removeprefix("'").translate(_PLAIN).upper()) if len(text) < 50 else None
    if not match or (match["before"] and match["after"]):
        return math.nan
    size = float(match["degrees"]) + float(match["minutes"] or 0) / 60 + float(match["seconds"] or 0) / 3600
    return -size if match["before"] + match["after"] in ("-", "S", "W") else size
