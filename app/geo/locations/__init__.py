"""A participant's location file to a profile. The format is told from the content, never from the name."""

import re
from collections.abc import Callable, Iterator
from typing import IO

from app.geo.errors import WrongFile
from app.geo.files.documents import Document, documents
from app.geo.locations import csv_files, gpx, json_files, kml, owntracks
from app.geo.regions import Regions
from app.geo.visits import Point, Visits, count_visits

_WANTED = (
    "From Google, look for Timeline.json or location-history.json (exported on the phone), or for Records.json or "
    "the Semantic Location History folder (in Takeout). From other apps, use a GPX, KML, KMZ, GeoJSON, "
    "OwnTracks or Overland file, or a CSV with lat and lon columns."
)


def _root(name: str) -> re.Pattern[str]:
    """XML whose first element has this name."""
    return re.compile(
        rf"\s*(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE(?:[^\[>]|\[.*?\])*+>\s*)*+<(\w+:)?(?i:{name})\b", re.S
    )


# How a file starts, and its reader. The first that fits is used.
_FORMATS: list[tuple[re.Pattern[str], Callable[[Document], Iterator[Point]]]] = [
    (_root("gpx"), gpx.read_gpx),
    (_root("kml|Document|Folder|Placemark"), kml.read_kml),
    (json_files.START, json_files.read_json),
    (owntracks.REC, owntracks.read_rec),
    (re.compile(r"\s*[^<\s]"), csv_files.read_csv),
]


def visits_in_file(file: IO[bytes], regions: Regions, time_zone: str = "UTC") -> Visits:
    """Streams a seekable file. Of an archive, every location file counts and the rest is passed over."""
    return count_visits(points_in_file(file), regions, time_zone)


def points_in_file(file: IO[bytes]) -> Iterator[Point]:
    """Raises `WrongFile` if it has none, not even an invalid one."""
    found, refusals = False, []
    for document in documents(file, _WANTED):
        try:
            with document.named_in_errors():
                yield from _points(document)
            found = True
        except WrongFile as refusal:
            refusals.append(str(refusal))
    if not found:
        reason = refusals[0] if len(refusals) == 1 else "No file in the archive has locations."
        raise WrongFile(f"{reason} {_WANTED}")


def _points(document: Document) -> Iterator[Point]:
    read = next((read for start, read in _FORMATS if start.match(document.head)), None)
    points = read(document) if read else iter([])
    if (first := next(points, None)) is None:
        raise WrongFile("This file has no locations.")
    yield first
    yield from points
