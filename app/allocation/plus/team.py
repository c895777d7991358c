"""The people who hold work, and *blending*: swaps of single units between them that lower Σ (disclosure / θ)².

Blending changes no figure of the plan. It lets more of a half-done bundle through the release gate, and leaves people
room under their thresholds for the local search to use.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from app.allocation.arrays import CrowdArrays, Floats, Instance, Ints
from app.allocation.compiled import bundle_cost, compiled, disclosure, inner, region_cost

MOST_TRADES = 50
"""Between two people at one meeting."""


class Team(NamedTuple):
    crowd: CrowdArrays
    bundles: Ints
    size: Ints
    cost: Floats
    excess: Ints
    """Units assigned less units wanted, in each region: padding above 0, shortfall below."""

    @classmethod
    def of(cls, instance: Instance, bundles: Ints, people: Ints) -> Self:
        """`people` must include everyone with work."""
        crowd, held = instance.crowd.take(people), bundles[people]
        cost = np.empty(len(held))
        _cost_all(crowd, held, cost)
        return cls(crowd, held, held.sum(axis=1), cost, held.sum(axis=0) - instance.workload)


@compiled
def _cost_all(crowd: CrowdArrays, bundles: Ints, cost: Floats) -> None:
    for person in range(len(cost)):
        cost[person] = bundle_cost(bundles[person], crowd.rarity[crowd.community[person]])


@inner
def cost_change(team: Team, person: int, region: int, units: int) -> float:
    held, rarity = team.bundles[person, region], team.crowd.rarity[team.crowd.community[person], region]
    return region_cost(held + units, rarity) - region_cost(held, rarity)


@inner
def give(team: Team, person: int, region: int, units: int) -> None:
    team.bundles[person, region] += units
    team.size[person] += units
    team.excess[region] += units
    team.cost[person] = bundle_cost(team.bundles[person], team.crowd.rarity[team.crowd.community[person]])


def blend(team: Team, rounds: int, rng: np.random.Generator) -> None:
    """In each round, everyone meets someone at random."""
    holders = np.flatnonzero(team.size)
    _meet(team, rng.permuted(np.tile(holders, (rounds, 1)), axis=1))


@compiled
def _meet(team: Team, circles: Ints) -> None:
    for circle in circles:
        for at in range(len(circle)):
            one, other = circle[at - 1], circle[at]
            for _ in range(MOST_TRADES):
                if one == other or not _trade(team, one, other):
                    break


@inner
def _trade(team: Team, one: int, other: int) -> bool:
    """Swap the two units that promise most, if that is a gain."""
    strain_one, strain_other = _strain(team, one, 0.0), _strain(team, other, 0.0)
    weight_one = strain_one / (team.crowd.threshold[one] * team.size[one])
    weight_other = strain_other / (team.crowd.threshold[other] * team.size[other])
    sent = _best_to_send(team, one, other, weight_one, weight_other)
    returned = _best_to_send(team, other, one, weight_other, weight_one)
    if sent < 0 or returned < 0 or sent == returned:
        return False
    after_one = _strain(team, one, cost_change(team, one, sent, -1) + cost_change(team, one, returned, 1))
    after_other = _strain(team, other, cost_change(team, other, sent, 1) + cost_change(team, other, returned, -1))
    if max(after_one, after_other) > 1 or after_one**2 + after_other**2 > strain_one**2 + strain_other**2 - 1e-9:
        return False
    give(team, one, sent, -1)
    give(team, other, sent, 1)
    give(team, other, returned, -1)
    give(team, one, returned, 1)
    return True


@inner
def _best_to_send(team: Team, giver: int, taker: int, giver_weight: float, taker_weight: float) -> int:
    best, least = -1, math.inf
    for region in range(len(team.excess)):
        if team.bundles[giver, region] > 0 and team.crowd.active[taker, region]:
            change = giver_weight * cost_change(team, giver, region, -1)
            change += taker_weight * cost_change(team, taker, region, 1)
            if change < least:
                best, least = region, change
    return best


@inner
def _strain(team: Team, person: int, extra_cost: float) -> float:
    strain: float = disclosure(team.cost[person] + extra_cost, team.size[person]) / team.crowd.threshold[person]
    return strain
