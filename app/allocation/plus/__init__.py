"""tapp-plus: nobody dangerous, then the least shortfall, the fewest new recruits, the least padding and disclosure."""

import numpy as np

from app.allocation.arrays import Floats, Instance, Ints
from app.allocation.paper import tapp
from app.allocation.plan import Assignments, Solution, safe_part
from app.allocation.plus.bound import lower_bound
from app.allocation.plus.classes import Classes
from app.allocation.plus.sharded import pick_up, solve_shards
from app.allocation.plus.whole import solve_whole
from app.allocation.problem import Problem
from app.allocation.shards import SOLVED_WHOLE, cut_for_threads
from app.allocation.watch import Watch

SAMPLED_SHARDS = 5


def tapp_plus(problem: Problem, seed: int, watch: Watch) -> Solution:
    instance = Instance.of(problem)
    if not (instance.workload.any() and instance.ids):
        return Solution({}, lower_bound=0)
    shards = cut_for_threads(instance, seed)
    if len(shards) == 1:
        bundles, prices = solve_whole(instance, seed, watch)
    else:
        bundles, prices = solve_shards(instance, shards, seed, watch.stage(0, 0.9))
        pick_up(instance, bundles, seed, watch.stage(0.9, 1))
    solution = _with_bound(instance, bundles, prices, watch)

    score = instance.score(bundles)
    if len(instance.ids) <= SOLVED_WHOLE and score != (0, solution.lower_bound, 0):
        rival = instance.bundles(safe_part(problem, tapp(problem, seed, Watch(watch.deadline)).assignments))
        if instance.score(rival) < score:
            return _with_bound(instance, rival, prices, watch)
    return solution


def finish_shards(assignments: Assignments, problem: Problem, seed: int, watch: Watch) -> Solution:
    """Complete the assignments that other processes found for the problem's shards."""
    instance = Instance.of(problem)
    bundles = instance.bundles(assignments)
    pick_up(instance, bundles, seed, watch)
    # Plans carry no prices, but a few shards are a likeness of the whole, and so are their prices.
    _, prices = solve_shards(instance, cut_for_threads(instance, seed)[:SAMPLED_SHARDS], seed, watch)
    return _with_bound(instance, bundles, prices, watch)


def _with_bound(instance: Instance, bundles: Ints, prices: Floats | None, watch: Watch) -> Solution:
    classes, covered = Classes.of(instance.crowd), np.minimum(bundles.sum(axis=0), instance.workload)
    bound = 0 if prices is None else lower_bound(classes, covered, prices, watch)
    if bound < instance.score(bundles).new_recruits:
        bound = max(bound, lower_bound(classes, covered, np.ones(len(covered)), watch))
    return Solution(instance.assignments(bundles), lower_bound=bound)
