"""GPX 1.0 and 1.1: waypoints, and the points of routes and tracks."""

from collections.abc import Iterator

from app.geo.files.documents import Document
from app.geo.files.xml_stream import elements
from app.geo.locations.points import point
from app.geo.visits import Point

_POINTS = {"wpt", "rtept", "trkpt"}


def read_gpx(document: Document) -> Iterator[Point]:
    time = None
    for path, attributes, text in elements(document.text, _POINTS | {"time"}):
        if path[-1] in _POINTS:
            yield point(attributes.get("lat"), attributes.get("lon"), time)
            time = None
        elif _POINTS.intersection(path[-2:]):
            time = text
