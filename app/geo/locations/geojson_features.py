"""GeoJSON points and lines. Overland's batches are lists of such features."""

from collections.abc import Iterator
from itertools import chain, repeat

from app.geo.errors import check_limit
from app.geo.limits import MAX_NESTING
from app.geo.locations.points import INVALID, Json, Position, along, dig, first_of, items, point
from app.geo.visits import Point

_TIME_KEYS = ("timestamp", "time", "datetime", "date_time", "recorded_at", "tst", "isotst", "when", "date")
_DEPTH_OF_POSITIONS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}


def feature(entry: Json) -> Iterator[Point]:
    properties = entry.get("properties")
    properties = {key.lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}
    # Takeout's Saved Places are bookmarks, not places where the person has been.
    if "google_maps_url" in properties or "google maps url" in properties:
        return
    positions = list(_positions(entry.get("geometry", entry)))
    time = first_of(properties, *_TIME_KEYS)
    times = first_of(properties, "coordtimes", "times", "timestamps") or dig(
        properties, "coordinateproperties", "times"
    )
    if isinstance(times := times or time, list):
        flat = chain.from_iterable(line if isinstance(line, list) else [line] for line in times)
        for (lat, lon), each in zip(positions, chain(flat, repeat(None)), strict=False):
            yield point(lat, lon, each)
    else:
        start = time or first_of(properties, "start", "start_time", "starttime", "begin")
        yield from along(positions, start, first_of(properties, "end", "end_time", "endtime"))


def plain_point(entry: Json) -> Iterator[Point]:
    """Such as {"lat": 48.85, "lon": 2.35, "time": ...}: the `locations` of the API, and what many scripts write."""
    lat, lon = first_of(entry, "lat", "latitude"), first_of(entry, "lon", "lng", "longitude")
    yield point(lat, lon, first_of(entry, *_TIME_KEYS))


def _positions(geometry: object, depth: int = 0) -> Iterator[Position]:
    check_limit(depth, MAX_NESTING, "levels of nesting")
    match geometry:
        case {"type": "GeometryCollection", "geometries": members}:
            for member in items(members):
                yield from _positions(member, depth + 1)
        case {"type": "Polygon" | "MultiPolygon"}:
            pass
        case {"type": str(kind), "coordinates": coordinates} if kind in _DEPTH_OF_POSITIONS:
            level = [coordinates]
            for _ in range(_DEPTH_OF_POSITIONS[kind]):
                level = [inner for outer in level for inner in items(outer)]
            for position in level:
                yield (position[1], position[0]) if len(items(position)) > 1 else INVALID[:2]
        case _:
            yield INVALID[:2]
