"""The people who hold work, while single units move between them."""

from typing import NamedTuple, Self

import numpy as np

from app.allocation.arrays import Crowd, Floats, Instance, Ints
from app.allocation.compiled import bundle_cost, inner, region_cost


class Team(NamedTuple):
    crowd: Crowd
    bundles: Ints
    size: Ints
    cost: Floats
    excess: Ints
    """Units assigned less units wanted, in each region: padding above 0, shortfall below."""

    @classmethod
    def of(cls, instance: Instance, bundles: Ints, people: Ints) -> Self:
        """`people` must include everyone with work."""
        crowd, held = instance.crowd.take(people), bundles[people]
        cost = (held * (np.log(np.maximum(held, 1)) + crowd.rarity[crowd.community])).sum(axis=1)
        return cls(crowd, held, held.sum(axis=1), cost, held.sum(axis=0) - instance.workload)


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
