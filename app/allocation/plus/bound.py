"""How few new recruits could cover the work.

Put any prices ≥ 0 on the regions. A plan that covers the work earns its whole value, and nobody earns more than their
*ceiling*. So it takes at least as many recruits as the highest ceilings need to reach what the already recruited
can't earn. A ceiling is the most that a person can earn with a safe bundle: pricing may find less, but never
more. Prices only make the bound tighter or looser: it holds however they were found.
"""

import math
from typing import NamedTuple

import numpy as np

from app.allocation.arrays import SLACK, UNLIMITED, Classes, CrowdArrays, Floats, Ints, in_blocks
from app.allocation.compiled import allowance, compiled, inner, region_cost
from app.allocation.plus.pricing import Market, Scratch, best_bundles, best_rate, lay_out
from app.allocation.solver import Watch

ROUNDING = 1e-9
AT_ONCE = 20_000
LONGEST_SEARCHED = 200
"""Above this time threshold, rounding to whole units hardly lowers a ceiling."""
MOST_BRANCHES = 3000
WEIGHTS = np.array([1, 0, 1e7, 0.8, 1.25, 0.5, 2, 0.1, 10, 1e3])
"""The λ to try, as multiples of the one that is best for fractions of units. The largest rules out unsafe sizes."""


def lower_bound(classes: Classes, work: Ints, prices: Floats, watch: Watch) -> int:
    """No safe plan covers `work` with fewer new recruits."""
    # The solvers keep inside the checker's tolerance, but the bound has to hold for any plan that it accepts.
    crowd = classes.crowd._replace(threshold=classes.crowd.threshold + 2 * SLACK)
    market = Market(np.maximum(prices, 0.0), work, 0.0, UNLIMITED)
    value = float(market.prices @ work) * (1 - ROUNDING)
    most = rough_ceilings(crowd, market, np.arange(len(crowd.time)))
    rough = np.ones(len(most), np.bool_)
    while True:
        best_first = np.lexsort((-most, ~crowd.paid))
        earned = np.cumsum((most * classes.sizes)[best_first])
        needed = best_first[: np.searchsorted(earned, value) + 1]
        if watch.expired or not rough[needed].any():
            break
        # Ceilings for whole units cost more, so only those who count get them, and a few who may come to.
        people = best_first[rough[best_first]][: min(len(needed), AT_ONCE)]
        most[people] = tight_ceilings(crowd, market, people)
        rough[people] = False

    if value <= 0 or not len(needed) or crowd.paid[needed[-1]] or most[needed[-1]] <= 0:
        return 0
    spare = math.floor(max(earned[len(needed) - 1] - value, 0) / most[needed[-1]])
    return int(classes.sizes[needed] @ ~crowd.paid[needed] - spare)


class Tree(NamedTuple):
    """Room for a search that decides one region at each depth."""

    tails: Floats
    """By depth, units and λ: the most earnings − λ × cost that so many units can have from that depth on."""
    earned: Floats
    room: Floats
    left: Ints


def rough_ceilings(crowd: CrowdArrays, market: Market, people: Ints) -> Floats:
    """What each could earn if units came in fractions."""
    most = np.empty(len(people))
    _rough(crowd, market, people, Scratch.of(crowd), most)
    return most


def tight_ceilings(crowd: CrowdArrays, market: Market, people: Ints) -> Floats:
    """What each could earn with whole units: exactly, unless that takes too long to find. The toll is ignored."""
    blocks = (crowd.take(people[rows]) for rows in in_blocks(len(people), len(market.work)))
    return np.concatenate([np.empty(0), *(_tight_ceilings(block, market) for block in blocks)])


def _tight_ceilings(crowd: CrowdArrays, market: Market) -> Floats:
    people = np.arange(len(crowd.time))
    regions, dearest_first = len(market.work), np.argsort(-market.prices, kind="stable")
    crowd = crowd._replace(active=crowd.active.take(dearest_first, 1), rarity=crowd.rarity.take(dearest_first, 1))
    market = Market(market.prices[dearest_first], market.work[dearest_first], 0.0, market.max_padding)
    most, searched = rough_ceilings(crowd, market, people), crowd.time[people] <= LONGEST_SEARCHED

    people, scratch = people[searched], Scratch.of(crowd)
    found = np.zeros(len(people))
    best_bundles(crowd, market, people, scratch, found, np.zeros((len(people), regions), np.int64))
    tails = np.empty((regions + 1, LONGEST_SEARCHED + 1, len(WEIGHTS)))
    _search_all(
        crowd,
        market,
        people,
        scratch,
        Tree(tails, np.empty(regions), np.empty(regions), np.empty(regions, np.int64)),
        found,
    )
    most[searched] = np.minimum(most[searched], found)
    return most


@compiled
def _rough(crowd: CrowdArrays, market: Market, people: Ints, scratch: Scratch, most: Floats) -> None:
    for row in range(len(people)):
        person, everything = people[row], 0.0
        count = lay_out(crowd, person, market, scratch)
        for at in range(count):
            everything += scratch.prices[at] * scratch.work[at]
        rate = best_rate(scratch.prices[:count], scratch.rarity, crowd.threshold[person])[0]
        most[row] = min(max(rate - market.toll, 0.0) * crowd.time[person], everything)


@compiled
def _search_all(crowd: CrowdArrays, market: Market, people: Ints, scratch: Scratch, tree: Tree, most: Floats) -> None:
    """Raise `most` until no bundle can earn more. It starts a hair above what pricing found, so ties are cut off."""
    for row in range(len(people)):
        time, threshold = crowd.time[people[row]], crowd.threshold[people[row]]
        count = lay_out(crowd, people[row], market, scratch)
        centre = best_rate(scratch.prices[:count], scratch.rarity, threshold)[1]
        _tabulate(scratch, tree, count, time, centre)
        most[row] = _search(scratch, tree, time, threshold, centre, most[row] * (1 + 1e-9))


@inner
def _tabulate(scratch: Scratch, tree: Tree, count: int, time: int, centre: float) -> None:
    """Earnings − λ × cost is concave in each region, so the best units of a tail are a merge of its regions' best."""
    tails = tree.tails
    for k in range(len(WEIGHTS)):
        for size in range(time + 1):
            tails[count, size, k] = -math.inf if size else 0.0
        for at in range(count - 1, -1, -1):
            here, tails[at, 0, k] = 0, 0.0
            for size in range(time):
                cost = region_cost(here + 1, scratch.rarity[at]) - region_cost(here, scratch.rarity[at])
                gain_here = scratch.prices[at] * (here < scratch.work[at]) - centre * WEIGHTS[k] * cost
                gain_later = tails[at + 1, size - here + 1, k] - tails[at + 1, size - here, k]
                here += gain_here >= gain_later
                tails[at, size + 1, k] = tails[at, size, k] + max(gain_here, gain_later)


@inner
def _search(scratch: Scratch, tree: Tree, time: int, threshold: float, centre: float, most: float) -> float:
    """Branch and bound, size by size. Once the branches are used up, each that is still open counts at its bound."""
    units, branches = scratch.units, 0
    for size in range(time, 0, -1):
        tree.earned[0], tree.room[0], tree.left[0], units[0] = 0.0, allowance(size, threshold), size, -1
        depth = 0 if _bound(tree.tails[0, size], centre, 0.0, tree.room[0], most) > most else -1
        while depth >= 0:
            units[depth] += 1
            left = tree.left[depth] - units[depth]
            if left < 0:
                depth -= 1
                continue
            earned = tree.earned[depth] + scratch.prices[depth] * min(units[depth], scratch.work[depth])
            room = tree.room[depth] - region_cost(units[depth], scratch.rarity[depth])
            bound = _bound(tree.tails[depth + 1, left], centre, earned, room, most)
            if bound <= most or (left == 0 and room < 0):
                continue
            if left == 0 or branches == MOST_BRANCHES:
                most = bound
                continue
            branches, depth = branches + 1, depth + 1
            tree.earned[depth], tree.room[depth], tree.left[depth], units[depth] = earned, room, left, -1
    return most


@inner
def _bound(tail: Floats, centre: float, earned: float, room: float, enough: float) -> float:
    """For every λ ≥ 0, a safe bundle earns at most its earnings + λ × (allowance − cost). Stops at `enough`."""
    bound = math.inf
    for k in range(len(WEIGHTS)):
        bound = min(bound, earned + centre * WEIGHTS[k] * room + tail[k])
        if bound <= enough:
            break
    return bound
