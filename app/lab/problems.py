"""From check-ins to regions, profiles and an allocation problem. The defaults are the paper's set-up."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from app.allocation import Participant, Problem, Profile, mean_profile
from app.geo import GeoError, Regions, apportion
from app.lab.checkins import Checkins

Workload = Literal["community", "uniform"]

_MOST_SAMPLE_POINTS = 5_000
_LEAST_SIDE = 0.001


def region_spec(
    checkins: Checkins,
    *,
    grid: tuple[int, int] = (3, 3),
    bbox: Sequence[float] | None = None,
    balanced: int | None = None,
    boundaries: object = None,
    merge_to: int | None = None,
    name_property: str | None = None,
) -> dict[str, Any]:
    """The API's `regions` object: from `boundaries` (GeoJSON) if given, else `balanced` ones, else a grid."""
    if boundaries is not None:
        options = {"merge_to": merge_to, "name_property": name_property}
        return {"kind": "geojson", "features": boundaries} | {k: v for k, v in options.items() if v is not None}
    box = list(bbox or _bounds(checkins))
    if balanced is not None:
        return {"kind": "balanced", "bbox": box, "count": balanced, "points": _sample(checkins, box)}
    return {"kind": "grid", "bbox": box, "rows": grid[0], "cols": grid[1]}


def regular_profiles(checkins: Checkins, regions: Regions, more_than: int = 30) -> dict[str, dict[str, int]]:
    """Check-ins per region, for each person with more than that many inside the regions. In order of id."""
    region = regions.locate(checkins.lat, checkins.lon)
    person, region = checkins.person[region >= 0], region[region >= 0]
    if not len(person):
        swapped = (regions.locate(checkins.lon, checkins.lat) >= 0).any()
        raise GeoError(
            "No check-in is inside the regions." + (" Are latitude and longitude swapped?" if swapped else "")
        )
    totals = np.bincount(person)
    if totals.max() <= more_than:
        raise GeoError(
            f"Nobody has more than {more_than:,} check-ins inside the regions: the most is {totals.max():,}. "
            "Lower --min-checkins."
        )

    regular = totals[person] > more_than
    pairs, counts = np.unique(person[regular] * len(regions) + region[regular], return_counts=True)
    profiles: dict[str, dict[str, int]] = defaultdict(dict)
    for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
        who, where = divmod(pair, len(regions))
        profiles[checkins.people[who]][regions.ids[where]] = count
    return {user: profiles[user] for user in sorted(profiles, key=lambda user: (len(user), user))}


def build_problem(
    profiles: Mapping[str, Profile],
    regions: Regions,
    *,
    time_threshold: int = 20,
    privacy_threshold: float = 0.4,
    load: float = 0.4,
    workload: Workload = "community",
) -> Problem:
    """One community with equal thresholds, and work that takes the share `load` of everyone's time."""
    weights = dict.fromkeys(regions.ids, float(workload == "uniform"))
    if workload == "community":
        weights |= mean_profile(list(profiles.values()))
    return Problem(
        workload=apportion(round(load * time_threshold * len(profiles)), weights),
        participants=tuple(
            Participant(user, profile, time_threshold, privacy_threshold, community="c0")
            for user, profile in profiles.items()
        ),
    )


def _bounds(checkins: Checkins) -> list[float]:
    west, east = _span(float(checkins.lon.min()), float(checkins.lon.max()), limit=180)
    south, north = _span(float(checkins.lat.min()), float(checkins.lat.max()), limit=90)
    return [west, south, east, north]


def _span(low: float, high: float, limit: float) -> tuple[float, float]:
    """Widened if the check-ins are all on one line, since regions need an area."""
    if high - low >= _LEAST_SIDE:
        return low, high
    return max(low - _LEAST_SIDE, -limit), min(high + _LEAST_SIDE, limit)


def _sample(checkins: Checkins, bbox: Sequence[float]) -> list[dict[str, float]]:
    """Check-ins at even steps from west to east: the same for any order of rows, and nobody's trail."""
    west, south, east, north = bbox
    lat, lon = checkins.lat, checkins.lon
    inside = np.flatnonzero((west <= lon) & (lon <= east) & (south <= lat) & (lat <= north))
    ordered = inside[np.lexsort((lat[inside], lon[inside]))]
    chosen = ordered[:: len(ordered) // _MOST_SAMPLE_POINTS + 1]
    return [{"lat": y, "lon": x} for y, x in zip(lat[chosen].tolist(), lon[chosen].tolist(), strict=True)]
