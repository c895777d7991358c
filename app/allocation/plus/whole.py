"""Solving a problem in one piece."""

import numpy as np

from app.allocation.arrays import Floats, Instance, Ints
from app.allocation.plus.blending import blend
from app.allocation.plus.bound import lower_bound
from app.allocation.plus.classes import Classes
from app.allocation.plus.dive import dive
from app.allocation.plus.polish import polish
from app.allocation.plus.team import Team
from app.allocation.plus.turns import favour_the_earliest, relieve_the_cramped
from app.allocation.watch import Watch

BLENDING_ROUNDS = 40
EFFORT = 40_000_000
"""Some ten seconds. It takes a very fine map, or very long bundles, to use it up."""
EFFORT_ON_PADDING = 4_000_000
"""When shortfall and recruits are known to be the least there can be."""


def solve_whole(instance: Instance, seed: int, watch: Watch) -> tuple[Ints, Floats | None]:
    """Everyone's bundles, and the relaxation's prices. A greedy plan that is provably the best needs no relaxation."""
    rng, classes = np.random.default_rng(seed), Classes.of(instance.crowd)
    bundles, prices = instance.no_bundles(), None
    fewest = lower_bound(classes, instance.workload, np.ones(len(instance.regions)), watch)
    polish(instance, bundles, fewest, rng, watch)
    watch.report(0.1)
    score = instance.score(bundles)
    if score > (0, fewest, 0) and not watch.expired:
        effort = EFFORT_ON_PADDING if score[:2] == (0, fewest) else EFFORT
        dived, prices = dive(instance, classes, bundles, effort, watch.stage(0.1, 0.9))
        polish(instance, dived, 0, rng, watch)
        bundles = min(bundles, dived, key=instance.score)

    relieve_the_cramped(instance.crowd, bundles)
    holders = np.flatnonzero(bundles.any(axis=1))
    team = Team.of(instance, bundles, holders)
    blend(team, BLENDING_ROUNDS, rng)
    bundles[holders] = team.bundles
    favour_the_earliest(instance.crowd, bundles)
    return bundles, prices
