"""The last word on whether a bundle keeps a person's limits.

It imports nothing from the solvers, so that a mistake of theirs can't be repeated here.
"""

import math
from collections import Counter
from collections.abc import Mapping
from math import log
from typing import Protocol

TOLERANCE = 1e-9


def disclosure(bundle: Mapping[str, int], community: Mapping[str, float]) -> float:
    """KL(the bundle's shares ‖ the normalised community profile) in nats; infinite outside that profile."""
    size = sum(bundle.values())
    try:
        terms = [n / size * (log(n / size) - log(community[region])) for region, n in bundle.items() if n]
    except (KeyError, ValueError):  # the community has no share there, or one of 0
        return math.inf
    return max(math.fsum(terms), 0.0)


def is_safe(bundle: Mapping[str, int], community: Mapping[str, float], privacy_threshold: float) -> bool:
    return disclosure(bundle, community) <= privacy_threshold + TOLERANCE


def broken_limits(
    bundle: Mapping[str, int],
    *,
    profile: Mapping[str, float],
    community: Mapping[str, float],
    time_threshold: int,
    privacy_threshold: float,
) -> list[str]:
    """Which of "time", "regions" and "privacy" the bundle breaks."""
    kept = {
        "time": sum(bundle.values()) <= time_threshold,
        "regions": all(profile.get(region, 0) > 0 for region, units in bundle.items() if units),
        "privacy": is_safe(bundle, community, privacy_threshold),
    }
    return [limit for limit, is_kept in kept.items() if not is_kept]


class CellLimits(Protocol):
    @property
    def region(self) -> str: ...
    @property
    def missing(self) -> int: ...
    @property
    def most_each(self) -> int: ...
    @property
    def held(self) -> Mapping[str, int]: ...


def broken_summary_limits(
    work: Mapping[str, Mapping[str, int]],
    *,
    cells: Mapping[str, CellLimits],
    profiles: Mapping[str, Mapping[str, float]],
    time_left: Mapping[str, int],
) -> dict[str, list[str]]:
    """For each person whose units by cell break a limit: which of "time", "regions", "most_each" and "overfilled".

    Summary work discloses nothing, so it has no privacy limit. An overfilled cell counts against all who add to it. An
    unknown cell has room for nothing, and an unknown person has no time.
    """
    added: Counter[str] = Counter()
    for by_cell in work.values():
        added.update({key: units for key, units in by_cell.items() if units > 0})

    broken = {}
    for person, by_cell in work.items():
        taken = {key: units for key, units in by_cell.items() if units}
        known = [(cells[key], units) for key, units in taken.items() if key in cells]
        kept = {
            "time": sum(taken.values()) <= time_left.get(person, 0),
            "regions": all(profiles.get(person, {}).get(cell.region, 0) > 0 for cell, _ in known),
            "most_each": all(0 < units <= cell.most_each - cell.held.get(person, 0) for cell, units in known),
            "overfilled": all(key in cells and added[key] <= cells[key].missing for key in taken),
        }
        if limits := [limit for limit, is_kept in kept.items() if not is_kept]:
            broken[person] = limits
    return broken
