"""Every JSON format. Each entry is told by its own keys, so one file may mix them."""

import re
from collections.abc import Callable, Iterable, Iterator

from app.geo.errors import WrongFile
from app.geo.files import json_stream
from app.geo.files.documents import Document
from app.geo.locations import geojson_features, google_takeout, google_timeline, owntracks
from app.geo.locations.points import INVALID, Json
from app.geo.visits import Point

# With a comment or code fence above it too, so that the error can name that.
START = re.compile(r"\s*((```|//|/\*).*\n\s*)?(\x1e?\{|\[\s*([{\[\]\"]|null))")

# The first of these keys that an entry has picks its reader.
_READERS: dict[str, Callable[[Json], Iterable[Point]]] = {
    "latitudeE7": google_takeout.record,
    "placeVisit": google_takeout.place_visit,
    "activitySegment": google_takeout.activity_segment,
    "rawSignal": google_takeout.timeline_edit,
    "_type": owntracks.message,
    "geometry": geojson_features.feature,
    "geometries": geojson_features.feature,
    **dict.fromkeys(["lat", "latitude", "lon", "lng", "longitude"], geojson_features.plain_point),
    "coordinates": geojson_features.feature,
    "startTime": google_timeline.segment,
    "position": google_timeline.raw_signal,
}
_LISTS_OF_POINTS = {"locations", "features"}
_LISTS = _LISTS_OF_POINTS | {"timelineObjects", "timelineEdits", "semanticSegments", "rawSignals", "data", "points"}
_MOST_ENTRIES_BEFORE_A_POINT = 100_000


def read_json(document: Document) -> Iterator[Point]:
    found = False
    try:
        for number, (key, entry) in enumerate(json_stream.entries(document.text, _LISTS)):
            for point in _points(key, entry):
                found = True
                yield point
            if not found and number > _MOST_ENTRIES_BEFORE_A_POINT:
                return
    except json_stream.NotJson as error:
        if found:
            raise
        raise WrongFile(str(error)) from None


def _points(key: str, entry: object) -> Iterable[Point]:
    if isinstance(entry, dict):
        for marker, read in _READERS.items():
            if marker in entry:
                return read(entry)
    return [INVALID] if key in _LISTS_OF_POINTS else []
