"""Google's Timeline, exported from the phone. Android and iOS share its shape and differ in spelling."""

from collections.abc import Iterator
from datetime import timedelta

from app.geo.locations.points import INVALID, Json, dig, first_of, items, point
from app.geo.visits import Point


def segment(entry: Json) -> Iterator[Point]:
    start, end = entry.get("startTime"), entry.get("endTime")
    if "visit" in entry:
        yield _point(dig(entry, "visit", "topCandidate", "placeLocation"), start)
    if isinstance(activity := entry.get("activity"), dict):
        yield _point(activity.get("start"), start)
        yield _point(activity.get("end"), end)
        if parking := activity.get("parking"):
            yield _point(dig(parking, "location"), dig(parking, "startTime") or end)
    for step in items(entry.get("timelinePath")):
        if (minutes := dig(step, "durationMinutesOffsetFromStartTime")) is None:
            yield _point(dig(step, "point"), dig(step, "time") or start)
        else:
            yield _later(_point(dig(step, "point"), start), minutes)


def raw_signal(entry: Json) -> Iterator[Point]:
    if first_of(entry["position"], "LatLng", "latLng", "timestamp"):
        yield _point(entry["position"], dig(entry, "position", "timestamp"))


def _point(place: object, time: object) -> Point:
    """Android writes {"latLng": "48.85°, 2.35°"}, iOS "geo:48.85,2.35"."""
    text = first_of(place, "latLng", "LatLng") or place
    if not isinstance(text, str):
        return INVALID
    # Splitting at the space, where there is one, leaves decimal commas whole.
    parts = text.strip().removeprefix("geo:").split(", " if ", " in text else ",")
    return point(parts[0].rstrip("°"), parts[1].rstrip("°"), time) if len(parts) in (2, 3) else INVALID


def _later(start: Point, minutes: str | float) -> Point:
    lat, lon, time = start
    try:
        return lat, lon, time and time + timedelta(minutes=float(minutes))
    except (TypeError, ValueError, OverflowError):
        return INVALID
