"""Google's location history from Takeout: Records.json, and the months of Semantic Location History."""

from collections.abc import Iterator

from app.geo.files.degrees import degrees
from app.geo.locations.points import Json, Position, along, dig, first_of, items, point, timed
from app.geo.visits import Point


def record(entry: Json) -> list[Point]:
    time = entry.get("timestamp") or entry.get("timestampMs")
    return [timed(_from_e7(entry["latitudeE7"]), _from_e7(entry.get("longitudeE7")), time)]


def place_visit(entry: Json) -> Iterator[Point]:
    visit = entry["placeVisit"]
    candidates = [dig(visit, "location"), visit, *items(dig(visit, "otherCandidateLocations"))]
    place = next(filter(_has_position, candidates), None)
    start, _ = _duration(visit)
    yield point(*_position(place), start)


def activity_segment(entry: Json) -> Iterator[Point]:
    segment = entry["activitySegment"]
    path = [
        dig(segment, "startLocation"),
        *items(dig(segment, "waypointPath", "waypoints")),
        dig(segment, "endLocation"),
    ]
    yield from along([_position(place) for place in path if place], *_duration(segment))
    for fix in items(dig(segment, "simplifiedRawPath", "points")):
        yield point(*_position(fix), first_of(fix, "timestamp", "timestampMs"))


def timeline_edit(entry: Json) -> Iterator[Point]:
    if position := dig(entry, "rawSignal", "signal", "position"):
        yield point(*_position(dig(position, "point")), dig(position, "timestamp"))


def _position(place: object) -> Position:
    lat = first_of(place, "latitudeE7", "latE7", "centerLatE7")
    lon = first_of(place, "longitudeE7", "lngE7", "centerLngE7")
    return _from_e7(lat), _from_e7(lon)


def _from_e7(value: object) -> float:
    number = value if type(value) is int and abs(value) < 2**32 else degrees(value)
    # Some exports wrote negative coordinates as unsigned 32-bit integers.
    return (number - 2**32 if 2**31 <= number < 2**32 else number) / 1e7


def _has_position(place: object) -> bool:
    return first_of(place, "latitudeE7", "centerLatE7") is not None


def _duration(segment: object) -> tuple[object, object]:
    duration = dig(segment, "duration")
    return first_of(duration, "startTimestamp", "startTimestampMs"), first_of(
        duration, "endTimestamp", "endTimestampMs"
    )
