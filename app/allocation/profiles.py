"""Profiles and bundles: both are plain mappings from regions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

Profile = Mapping[str, float]
Bundle = Mapping[str, int]


def normalised(profile: Profile) -> dict[str, float]:
    """The active regions' shares, which add up to 1. Empty if no region is active."""
    total = sum(profile.values())
    if total == math.inf:
        largest = max(profile.values())
        profile = {region: weight / largest for region, weight in profile.items()}
        total = sum(profile.values())
    return {region: share for region, weight in profile.items() if weight > 0 and (share := weight / total) > 0}


def mean_profile(profiles: Iterable[Profile]) -> dict[str, float]:
    """The mean of the normalised profiles, in one pass."""
    sums: dict[str, float] = defaultdict(float)
    for profile in profiles:
        for region, share in normalised(profile).items():
            sums[region] += share
    return normalised(sums)


def active_regions(profile: Profile) -> list[str]:
    return [region for region, weight in profile.items() if weight > 0]
