"""OwnTracks: the app's messages, and the Recorder's .rec files, which have one on each line."""

import json
import re
from collections.abc import Iterator

from app.geo.files.documents import Document
from app.geo.locations.points import INVALID, Json, point
from app.geo.visits import Point

REC = re.compile(r"\s*\d{4}-\d\d-\d\dT\S+\s[^\n{,;]*\{\s*\"")


def message(entry: Json) -> Iterator[Point]:
    """Waypoints and transitions have coordinates too, but only a location says where the phone was."""
    if entry.get("_type") == "location":
        yield point(entry.get("lat"), entry.get("lon"), entry.get("tst"))


def read_rec(document: Document) -> Iterator[Point]:
    for line in document.lines():
        if not line.isspace():
            try:
                entry = json.loads("{" + line.partition("{")[2])
            except (ValueError, RecursionError):
                yield INVALID
            else:
                yield from message(entry)
