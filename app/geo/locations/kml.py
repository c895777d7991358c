"""KML: tracks, and placemarks with points or lines. A KMZ is a zip of it."""

import re
from collections.abc import Iterator

from app.geo.errors import GeoError, check_limit
from app.geo.files.documents import Document
from app.geo.files.xml_stream import elements
from app.geo.limits import MAX_TRACK_POINTS
from app.geo.locations.points import Position, along, point
from app.geo.visits import Point

_WANTED = {"placemark", "coordinates", "track", "coord", "when", "begin", "end"}


def read_kml(document: Document) -> Iterator[Point]:
    # A track may list all its times before its first position, and a placemark's time may follow its shape.
    whens: list[str] = []
    coords: list[str] = []
    tuples: list[str] = []
    span: dict[str, str] = {}
    for path, _, text in elements(document.text, _WANTED):
        match path:
            case (*_, "track", "when"):
                whens.append(text)
            case (*_, "track", "coord"):
                coords.append(text)
            case (*_, "track"):
                yield from _track(whens, coords)
                whens, coords = [], []
            case (*_, "point" | "linestring", "coordinates"):
                tuples += re.sub(r" ?, ?", ",", " ".join(text.split())).split() or [""]
            case (*_, "placemark", "timestamp" | "timespan", name):
                span[name] = text
            case (*_, "placemark"):
                yield from along(list(map(_position, tuples)), span.get("when") or span.get("begin"), span.get("end"))
                tuples, span = [], {}
        check_limit(max(len(whens), len(coords), len(tuples)), MAX_TRACK_POINTS, "points in one KML track")


def _track(whens: list[str], coords: list[str]) -> Iterator[Point]:
    if whens and len(whens) != len(coords):
        raise GeoError(f"A KML track has {len(whens):,} times for {len(coords):,} positions, so they can't be paired.")
    for when, coord in zip(whens or [""] * len(coords), coords, strict=True):
        yield point(*_position(coord), when)


def _position(text: str) -> Position:
    match text.replace(",", " ").split():
        case [lon, lat] | [lon, lat, _]:
            return lat, lon
    return None, None
