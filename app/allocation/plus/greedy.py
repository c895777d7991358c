"""One pass in which everyone takes the bundle that covers most of what is left."""

import numpy as np

from app.allocation.arrays import Crowd, Floats, Instance, Ints
from app.allocation.compiled import compiled
from app.allocation.plus.pricing import Desk, Market, best_bundle


def fill(instance: Instance, bundles: Ints) -> None:
    """Those who cost nothing more go first, then those with most time. A bundle is only ever replaced by a better."""
    crowd, score = instance.crowd, instance.score(bundles)
    if not (score.shortfall or score.padding):
        return
    free_of_charge = crowd.paid | bundles.any(axis=1)
    order = np.lexsort((-crowd.time, ~free_of_charge))
    supply = (crowd.active * np.exp(-crowd.rarity)[crowd.community]).sum(axis=0)
    excess = bundles.sum(axis=0) - instance.workload
    places, padding = instance.max_recruits - score.new_recruits, instance.max_padding - score.padding
    supply, offer = np.maximum(supply, 1e-9), np.empty_like(excess)
    market = Market(np.empty(len(excess)), np.empty_like(excess), 0.0, padding)
    _fill(crowd, order, supply, excess, places, market, Desk.of(crowd), offer, bundles)


@compiled
def _fill(
    crowd: Crowd,
    order: Ints,
    supply: Floats,
    excess: Ints,
    places: int,
    market: Market,
    desk: Desk,
    offer: Ints,
    bundles: Ints,
) -> None:
    regions, (prices, work, _, padding) = len(excess), market
    for person in order:
        held = bundles[person]
        size = covered = 0
        pressure = 0.0
        for region in range(regions):
            work[region], offer[region] = max(held[region] - excess[region], 0), 0
            size += held[region]
            covered += min(held[region], work[region])
            if crowd.active[person, region]:
                pressure = max(pressure, -excess[region] / supply[region])
        is_new = size == 0 and not crowd.paid[person]
        if (pressure == 0 and covered == size) or (is_new and places == 0):
            continue
        for region in range(regions):
            prices[region] = 1 + max(-excess[region], 0) / supply[region] / max(pressure, 1e-9)
        market = Market(prices, work, 1e-3 / (crowd.time[person] + 1), padding + size - covered)
        best_bundle(crowd, person, market, desk, 0.0, offer)

        more_units, more_covered = -size, -covered
        for region in range(regions):
            more_units += offer[region]
            more_covered += min(offer[region], work[region])
        if more_covered > 0 or (more_covered == 0 and more_units < 0):
            places -= is_new
            padding -= more_units - more_covered
            for region in range(regions):
                excess[region] += offer[region] - held[region]
                held[region] = offer[region]
