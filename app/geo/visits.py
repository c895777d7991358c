"""Points to a profile: one visit per region and clock hour, and one for each point that has no time."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from app.geo.earth import is_position
from app.geo.errors import GeoError, check_limit, printable
from app.geo.limits import MAX_POINTS
from app.geo.regions import Regions

# Latitude, longitude and time.
Point = tuple[float, float, datetime | None]

_BATCH = 50_000


@dataclass(frozen=True)
class Visits:
    """`used`, `outside` and `invalid` count points and add up to `read`."""

    profile: dict[str, int]
    read: int
    used: int
    outside: int
    invalid: int
    looks_swapped: bool = False


def count_visits(points: Iterable[Point], regions: Regions, time_zone: str = "UTC") -> Visits:
    """A time without a zone is in `time_zone`, whose clock also says where an hour starts."""
    zone = zone_named(time_zone)
    read = valid = used = fit_if_swapped = 0
    visits = np.zeros(len(regions), dtype=np.int64)
    # A region and an hour in one integer, eight bytes a visit.
    region_hours = [np.empty(0, dtype=np.int64)]

    stream = iter(points)
    while batch := list(islice(stream, _BATCH)):
        read += len(batch)
        check_limit(read, MAX_POINTS, "points")
        lats, lons, times = zip(*batch, strict=True)
        lat, lon = np.array(lats, dtype=float), np.array(lons, dtype=float)
        possible = is_position(lat, lon)
        region = np.where(possible, regions.locate(lat, lon), -1)
        inside = np.flatnonzero(region >= 0)
        valid += int(possible.sum())
        used += len(inside)
        if not used:
            fit_if_swapped += int((regions.locate(lon, lat)[is_position(lon, lat)] >= 0).sum())

        hour = np.array([_start_of_hour(times[index], zone) for index in inside.tolist()], dtype=float)
        region, timed = region[inside], ~np.isnan(hour)
        visits += np.bincount(region[~timed], minlength=len(regions))
        region_hours.append(_distinct(hour[timed].astype(np.int64) * len(regions) + region[timed]))

    visits += np.bincount(_distinct(np.concatenate(region_hours)) % len(regions), minlength=len(regions))
    profile = {region_id: count for region_id, count in zip(regions.ids, visits.tolist(), strict=True) if count}
    return Visits(profile, read, used, valid - used, read - valid, looks_swapped=not used and fit_if_swapped > 0)


def no_visits_reason(visits: Visits) -> str:
    """Why the profile is empty."""
    if visits.read == 0:
        return "There are no points to build a profile from."
    counts = f"{visits.read:,} read, {visits.outside:,} outside, {visits.invalid:,} invalid"
    if visits.looks_swapped:
        return f"No point is inside the campaign ({counts}). Latitude and longitude seem to be swapped."
    if visits.outside == 0:
        return f"No point is valid ({counts}): each has no position, (0, 0), an impossible one or an unreadable time."
    return f"No point is inside the campaign ({counts})."


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise GeoError(f'"{printable(name)}" is not a time zone. Use a name such as Europe/Paris.') from None


def _start_of_hour(time: datetime | None, zone: ZoneInfo) -> float:
    """As an instant, so that the hour which the clocks repeat in autumn is two hours. NaN if there is no time."""
    # The ends of the calendar are what programs write for "unknown".
    if time is None or time.year in (1, 9999):
        return np.nan
    local = time.astimezone(zone) if time.tzinfo else time.replace(tzinfo=zone)
    return local.timestamp() // 1 - local.minute * 60 - local.second


def _distinct(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Like `np.unique`, whose hash table needs several times the memory."""
    values.sort()
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])
