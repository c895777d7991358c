"""How few new recruits could cover the work.

Put any prices ≥ 0 on the regions. A plan that covers the work earns its whole value, and nobody earns more than their
*ceiling*. So it takes at least as many recruits as the highest ceilings need to reach what the already recruited
can't earn. Prices only make the bound tighter or looser: it holds however they were found.
"""

import math

import numpy as np

from app.allocation.arrays import SLACK, UNLIMITED, Crowd, Floats, Ints
from app.allocation.compiled import allowance, compiled, region_cost
from app.allocation.plus.classes import Classes
from app.allocation.plus.pricing import Market, best_rate, within_reach

WHOLE_UNITS_MATTER = 200
"""Above this time threshold, rounding to whole units hardly lowers a ceiling."""
WEIGHTS = np.array([1, 0.85, 1.2, 0.7, 1.5, 0.5, 2, 0.25, 4, 0.05, 16, 1e-3, 1e4])
"""The λ to try, as multiples of the one that is best for fractions of units."""
ROUNDING = 1e-9


def lower_bound(classes: Classes, work: Ints, prices: Floats) -> int:
    """No safe plan covers `work` with fewer new recruits."""
    # The solvers keep inside the checker's tolerance, but the bound has to hold for any plan that it accepts.
    crowd = classes.crowd._replace(threshold=classes.crowd.threshold + 2 * SLACK)
    market = Market(np.maximum(prices, 0.0), work, 0.0, UNLIMITED)
    value = float(market.prices @ work) * (1 - ROUNDING)
    most = ceilings(crowd, market, np.arange(len(crowd.time)))
    rough = np.ones(len(most), np.bool_)
    while True:
        best_first = np.lexsort((-most, ~crowd.paid))
        earned = np.cumsum((most * classes.sizes)[best_first])
        needed = best_first[: np.searchsorted(earned, value) + 1]
        if not rough[needed].any():
            break
        # Ceilings for whole units cost more, so only those who count get them, and a few who may come to.
        people = best_first[rough[best_first]][: len(needed)]
        _tighten(crowd, market, people, most)
        rough[people] = False

    if value <= 0 or not len(needed) or crowd.paid[needed[-1]] or most[needed[-1]] <= 0:
        return 0
    spare = math.floor(max(earned[len(needed) - 1] - value, 0) / most[needed[-1]])
    return int(classes.sizes[needed] @ ~crowd.paid[needed]) - spare


@compiled
def ceilings(crowd: Crowd, market: Market, people: Ints) -> Floats:
    """The most that each could earn, even with fractions of units."""
    most = np.empty(len(people))
    for row in range(len(people)):
        person = people[row]
        _, own, rarity = within_reach(crowd, person, market)
        everything = 0.0
        for at in range(len(rarity)):
            everything += own.prices[at] * own.work[at]
        rate = best_rate(own.prices, rarity, crowd.threshold[person])[0]
        most[row] = min(max(rate - market.toll, 0.0) * crowd.time[person], everything)
    return most


@compiled
def _tighten(crowd: Crowd, market: Market, people: Ints, most: Floats) -> None:
    """Lower the ceilings to what whole units allow.

    For every λ, a safe bundle earns at most the maximum of earnings + λ × (allowance − cost) over all bundles of its
    size. That is separable and concave, so taking the best unit again and again finds it for every size at once.
    """
    for person in people:
        time, threshold = crowd.time[person], crowd.threshold[person]
        if most[person] <= 0 or time > WHOLE_UNITS_MATTER:
            continue
        _, own, rarity = within_reach(crowd, person, market)
        centre = best_rate(own.prices, rarity, threshold)[1]
        by_size, gains, units = np.empty(time), np.empty(len(rarity)), np.empty(len(rarity), np.int64)
        by_size[:] = most[person]
        for multiple in WEIGHTS:
            weight, total = centre * multiple, 0.0
            for at in range(len(rarity)):
                units[at], gains[at] = 0, own.prices[at] - weight * rarity[at]
            for size in range(1, time + 1):
                best = 0
                for at in range(len(gains)):
                    best = at if gains[at] > gains[best] else best
                total += gains[best]
                by_size[size - 1] = min(by_size[size - 1], total + weight * allowance(size, threshold))
                units[best] += 1
                cost = region_cost(units[best] + 1, rarity[best]) - region_cost(units[best], rarity[best])
                gains[best] = own.prices[best] * (units[best] < own.work[best]) - weight * cost
        most[person] = 0.0
        for ceiling in by_size:
            most[person] = max(most[person], ceiling)
