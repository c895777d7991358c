"""Local search: cover what can still be covered, let recruits go, shed padding."""

import numpy as np

from app.allocation.arrays import Instance, Ints
from app.allocation.plus.blending import blend
from app.allocation.plus.greedy import fill
from app.allocation.plus.relay import relay
from app.allocation.plus.team import Team
from app.allocation.watch import Watch

UNITS_AT_ONCE = 1000
BLENDING_ROUNDS = 5
PATIENCE = 5
"""How many recruits in a row may prove indispensable before the search gives up."""


def polish(instance: Instance, bundles: Ints, fewest: int, rng: np.random.Generator, watch: Watch) -> None:
    """Improve `bundles` in place. There is no use in looking for under `fewest` new recruits."""
    fill(instance, bundles)
    people = np.flatnonzero(bundles.any(axis=1) | instance.crowd.paid)
    team = Team.of(instance, bundles, people)
    _relay_all(team, rng, watch, covering=True)
    team = _let_go(team, fewest, rng, watch)
    _relay_all(team, rng, watch, covering=False)
    bundles[people] = team.bundles
    fill(instance, bundles)


def _let_go(team: Team, fewest: int, rng: np.random.Generator, watch: Watch) -> Team:
    """Take out the recruits who are needed least, for as long as the others can cover for them."""
    untried, failures = (team.size > 0) & ~team.crowd.paid, 0
    too_many = untried.sum() - fewest
    while too_many > 0 and failures < PATIENCE and untried.any() and not watch.expired:
        recruits = np.flatnonzero(untried)
        needed = np.maximum(team.bundles[recruits] - np.maximum(team.excess, 0), 0).sum(axis=1)
        person = recruits[np.lexsort((-recruits, team.size[recruits], needed))[0]]
        untried[person], rest = False, _without(team, person)
        _relay_all(rest, rng, watch, covering=True, down_to=_shortfall(team))
        if _shortfall(rest) <= _shortfall(team):
            team, too_many, failures = rest, too_many - 1, 0
        else:
            failures += 1
    return team


def _relay_all(team: Team, rng: np.random.Generator, watch: Watch, *, covering: bool, down_to: int = 0) -> None:
    """Relay shortfall or padding away until blending, which makes room, no longer opens a chain."""
    blended, amount = False, _shortfall if covering else _padding
    while (wanted := min(amount(team) - down_to, UNITS_AT_ONCE)) > 0 and not watch.expired:
        units = relay(team, wanted, covering=covering)
        if blended and not units:
            return
        if blended := units < wanted:
            blend(team, BLENDING_ROUNDS, rng)


def _without(team: Team, person: int) -> Team:
    rest = Team(team.crowd, team.bundles.copy(), team.size.copy(), team.cost.copy(), team.excess - team.bundles[person])
    rest.bundles[person] = rest.size[person] = rest.cost[person] = 0
    return rest


def _shortfall(team: Team) -> int:
    return int(np.maximum(-team.excess, 0).sum())


def _padding(team: Team) -> int:
    return int(np.maximum(team.excess, 0).sum())
