"""Passing whole bundles to idle people who can take them at the same cost and with as high a privacy threshold."""

import numpy as np

from app.allocation.arrays import Crowd, Flags, Ints
from app.allocation.compiled import compiled

CRAMPED = 0.75
"""With a privacy floor above this share of θ, no trade gives much slack, and half-done work is often withheld whole."""


def relieve_the_cramped(crowd: Crowd, bundles: Ints) -> None:
    """Their bundles go to the first people whom blending can give less disclosure."""
    within_reach = crowd.active_shares().sum(axis=1)
    cramped = within_reach < np.exp(-CRAMPED * crowd.threshold)
    _pass_on(crowd, bundles, bundles.sum(axis=1), ~cramped, cramped * len(bundles))


def favour_the_earliest(crowd: Crowd, bundles: Ints) -> None:
    """Among equals, the earlier one gets the work."""
    _pass_on(crowd, bundles, bundles.sum(axis=1), np.ones(len(bundles), np.bool_), np.arange(len(bundles)))


@compiled
def _pass_on(crowd: Crowd, bundles: Ints, sizes: Ints, welcome: Flags, candidates: Ints) -> None:
    """Each holder tries the first `candidates[holder]` people."""
    for holder in range(len(sizes)):
        for person in range(candidates[holder] if sizes[holder] else 0):
            if not (
                sizes[person] == 0
                and welcome[person]
                and crowd.time[person] >= sizes[holder]
                and crowd.community[person] == crowd.community[holder]
                and crowd.threshold[person] >= crowd.threshold[holder]
                and crowd.paid[person] == crowd.paid[holder]
            ):
                continue
            for region in range(bundles.shape[1]):
                if bundles[holder, region] and not crowd.active[person, region]:
                    break
            else:
                for region in range(bundles.shape[1]):
                    bundles[person, region], bundles[holder, region] = bundles[holder, region], 0
                sizes[person], sizes[holder] = sizes[holder], 0
                break
