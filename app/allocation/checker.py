"""The last word on whether a bundle keeps a person's limits.

It imports nothing from the solvers, so that a mistake of theirs can't be repeated here.
"""

import math
from collections.abc import Mapping

TOLERANCE = 1e-9


def disclosure(bundle: Mapping[str, int], community: Mapping[str, float]) -> float:
    """KL(the bundle's shares ‖ the normalised community profile) in nats; infinite outside that profile."""
    size = sum(bundle.values())
    terms = []
    for region, units in bundle.items():
        if units == 0:
            continue
        usual = community.get(region, 0.0)
        if usual <= 0:
            return math.inf
        share = units / size
        terms.append(share * (math.log(share) - math.log(usual)))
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
