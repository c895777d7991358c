"""Among equals, the earlier one gets the work."""

from app.allocation.arrays import Crowd, Flags, Ints
from app.allocation.compiled import compiled


def favour_the_earliest(crowd: Crowd, bundles: Ints) -> None:
    """Pass each bundle to the first idle person who can take it at the same cost and with as much privacy to spare."""
    sizes = bundles.sum(axis=1)
    _pass_on(crowd, bundles, sizes, sizes == 0)


@compiled
def _pass_on(crowd: Crowd, bundles: Ints, sizes: Ints, idle: Flags) -> None:
    for holder in range(len(sizes)):
        for person in range(holder if sizes[holder] else 0):
            if not (
                idle[person]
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
                idle[person], idle[holder] = False, True
                break
