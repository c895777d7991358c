"""Passing whole bundles to idle people who can take them at the same cost and with as high a privacy threshold."""

import numpy as np

from app.allocation.arrays import CrowdArrays, Flags, Ints
from app.allocation.compiled import compiled


def prefer_those_with_slack(crowd: CrowdArrays, bundles: Ints, tight_share: float) -> None:
    """Move bundles away from people whose privacy floor is above `tight_share` of their threshold.

    Every bundle of theirs is close to dangerous, so if they stop halfway the gate often withholds all that they did.
    """
    tight = ~crowd.has_slack(tight_share)
    _pass_on(crowd, bundles, bundles.sum(axis=1), ~tight, tight * len(bundles))


def prefer_the_earliest(crowd: CrowdArrays, bundles: Ints) -> None:
    """Among equals, the earlier one gets the work."""
    _pass_on(crowd, bundles, bundles.sum(axis=1), np.ones(len(bundles), np.bool_), np.arange(len(bundles)))


@compiled
def _pass_on(crowd: CrowdArrays, bundles: Ints, sizes: Ints, welcome: Flags, candidates: Ints) -> None:
    """Each holder's bundle goes to the first who is `welcome` and can take it, among `candidates[holder]` people."""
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
