"""The steps of tapp-plus in order, for a problem that is solved in one piece and for one that is cut into shards."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from app.allocation.arrays import UNLIMITED, Classes, Floats, Instance, Ints
from app.allocation.paper import tapp
from app.allocation.plan import Assignments, Solution, safe_part, tidied
from app.allocation.plus.bound import lower_bound
from app.allocation.plus.dive import dive
from app.allocation.plus.handover import prefer_the_earliest, prefer_those_with_slack
from app.allocation.plus.polish import polish
from app.allocation.plus.team import Team, blend
from app.allocation.problem import Problem
from app.allocation.shards import SOLVED_WHOLE, cut_for_threads
from app.allocation.solver import Watch


@dataclass(frozen=True)
class Tuning:
    """What trades time for quality. No value can make a plan unsafe, or the bound wrong."""

    effort: int = 40_000_000
    """The most work for column generation: some ten seconds. Only very fine maps or long bundles use it up."""
    effort_on_padding: int = 4_000_000
    """The same, when shortfall and recruits are already the least there can be."""
    blending_rounds: int = 40
    """How many others each recruit swaps units with at the end, to lower disclosure."""
    tight_share: float = 0.75
    """Someone whose privacy floor is above this share of their threshold hands their bundle on, if they can."""
    reopened_bundles: int = 200
    """How many of the shards' emptiest bundles are solved again, along with the work that the shards left."""
    shortlisted_per_recruit: int = 8
    """Where a large crowd has little work, so many of the first in line are tried before all are."""
    most_threads: int = 8
    """Beyond that they mostly wait for the GIL. More processes are the way to go further."""


DEFAULT = Tuning()
SAMPLED_SHARDS = 5
"""How many shards are solved for the bound's prices, when the plan came from elsewhere."""


def tapp_plus(problem: Problem, seed: int, watch: Watch, tuning: Tuning = DEFAULT) -> Solution:
    instance = Instance.of(problem)
    if not (instance.workload.any() and instance.ids):
        return Solution({}, lower_bound=0)
    shards = cut_for_threads(instance, seed)
    if len(shards) == 1:
        if solution := _from_a_shortlist(instance, seed, watch, tuning):
            return solution
        bundles, prices = _solve_whole(instance, seed, watch, tuning)
    else:
        bundles, prices = _solve_shards(instance, shards, seed, watch.stage(0, 0.9), tuning)
        shards.clear()
        _pick_up(instance, bundles, seed, watch.stage(0.9, 1), tuning)
    bound, score = _bound(instance, bundles, prices, watch), instance.score(bundles)

    if len(instance.ids) <= SOLVED_WHOLE and score != (0, bound, 0):
        papers = instance.bundles(safe_part(problem, tapp(problem, seed, Watch(watch.deadline)).assignments))
        if instance.score(papers) < score:
            bundles, bound = papers, _bound(instance, papers, prices, watch)
    return Solution(instance.assignments(bundles), bound)


def finish_shards(assignments: Assignments, problem: Problem, seed: int, watch: Watch) -> Solution:
    """Complete the assignments that other processes found for the problem's shards."""
    instance = Instance.of(problem)
    bundles = instance.bundles(assignments)
    _pick_up(instance, bundles, seed, watch, DEFAULT)
    return Solution(instance.assignments(bundles), _bound(instance, bundles, _prices(instance, seed, watch), watch))


def bound_for(problem: Problem, assignments: Assignments, watch: Watch) -> int:
    """No safe plan covers the work of these bundles, which keep their holders' limits, with fewer new recruits."""
    instance = Instance.of(problem)
    bundles = instance.bundles(tidied(assignments))
    covered = np.minimum(bundles.sum(axis=0), instance.workload)
    if not covered.any():
        return 0
    same_work = replace(instance, workload=covered, max_recruits=UNLIMITED, max_padding=UNLIMITED)
    return _bound(instance, bundles, _prices(same_work, 0, watch), watch)


def _bound(instance: Instance, bundles: Ints, prices: Floats | None, watch: Watch) -> int:
    classes, covered = Classes.of(instance.crowd), np.minimum(bundles.sum(axis=0), instance.workload)
    bound = 0 if prices is None else lower_bound(classes, covered, prices, watch)
    if bound < instance.score(bundles).new_recruits:
        bound = max(bound, lower_bound(classes, covered, np.ones(len(covered)), watch))
    return bound


def _prices(instance: Instance, seed: int, watch: Watch) -> Floats | None:
    """Each shard is a likeness of the whole, so a few of them give prices that suit it."""
    return _solve_shards(instance, cut_for_threads(instance, seed)[:SAMPLED_SHARDS], seed, watch, DEFAULT)[1]


def _from_a_shortlist(instance: Instance, seed: int, watch: Watch, tuning: Tuning) -> Solution | None:
    """A plan for those already paid and the first in line who have time and slack, if no other can be better."""
    crowd = instance.crowd
    if len(instance.ids) <= SOLVED_WHOLE or crowd.paid.all():
        return None
    times = np.sort(crowd.time[~crowd.paid])[::-1]
    fewest = int(np.searchsorted(np.cumsum(times) - times, instance.workload.sum() - crowd.time[crowd.paid].sum()))
    size = tuning.shortlisted_per_recruit * max(fewest, 100)
    has_slack = crowd.has_slack(tuning.tight_share)
    suited = np.flatnonzero(~crowd.paid & has_slack & (crowd.time >= times[min(size, len(times) - 1)]))
    people = np.union1d(suited[:size], np.flatnonzero(crowd.paid & (crowd.time > 0)))
    if not 0 < 2 * len(people) < len(instance.ids):
        return None
    few = instance.part(people, instance.workload, instance.max_recruits, instance.max_padding)
    rng, theirs = np.random.default_rng(seed), few.no_bundles()
    polish(few, theirs, fewest, rng, watch)
    shortfall, recruits, padding = few.score(theirs)
    if shortfall or padding:
        return None
    if recruits > fewest and recruits > lower_bound(Classes.of(crowd), few.workload, np.ones(len(few.regions)), watch):
        return None
    bundles = instance.no_bundles()
    bundles[people] = theirs
    _settle(instance, bundles, rng, tuning)
    return Solution(instance.assignments(bundles), recruits)


def _solve_whole(instance: Instance, seed: int, watch: Watch, tuning: Tuning) -> tuple[Ints, Floats | None]:
    """Everyone's bundles, and the relaxation's prices. A greedy plan that is provably the best needs no relaxation."""
    rng, classes = np.random.default_rng(seed), Classes.of(instance.crowd)
    bundles, prices = instance.no_bundles(), None
    fewest = lower_bound(classes, instance.workload, np.ones(len(instance.regions)), watch)
    polish(instance, bundles, fewest, rng, watch)
    watch.report(0.1)
    score = instance.score(bundles)
    if score > (0, fewest, 0) and not watch.expired:
        effort = tuning.effort_on_padding if score[:2] == (0, fewest) else tuning.effort
        dived, prices = dive(instance, classes, bundles, effort, watch.stage(0.1, 0.9))
        polish(instance, dived, 0, rng, watch)
        bundles = min(bundles, dived, key=instance.score)
    _settle(instance, bundles, rng, tuning)
    return bundles, prices


def _settle(instance: Instance, bundles: Ints, rng: np.random.Generator, tuning: Tuning) -> None:
    """Who holds what, with no change to the score."""
    prefer_those_with_slack(instance.crowd, bundles, tuning.tight_share)
    holders = np.flatnonzero(bundles.any(axis=1))
    team = Team.of(instance, bundles, holders)
    blend(team, tuning.blending_rounds, rng)
    bundles[holders] = team.bundles
    prefer_the_earliest(instance.crowd, bundles)


def _solve_shards(
    instance: Instance, shards: list[tuple[Ints, Instance]], seed: int, watch: Watch, tuning: Tuning
) -> tuple[Ints, Floats | None]:
    """Everyone's bundles, and typical prices. Threads will do: the compiled code and HiGHS release the GIL."""
    bundles, prices = instance.no_bundles(), []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, tuning.most_threads))
    try:
        solutions = pool.map(lambda shard: _solve_whole(shard[1], seed, Watch(watch.deadline), tuning), shards)
        for (people, _), (their_bundles, their_prices) in zip(shards, solutions, strict=True):
            bundles[people] = their_bundles
            prices.append(their_prices)
            watch.report(len(prices) / len(shards))
    finally:
        pool.shutdown(cancel_futures=True)
    known = [each for each in prices if each is not None]
    return bundles, np.median(known, axis=0) if known else None


def _pick_up(instance: Instance, bundles: Ints, seed: int, watch: Watch, tuning: Tuning) -> None:
    """Give the work that shards left, and the bundles that they filled least, to everyone still free."""
    crowd, sizes = instance.crowd, bundles.sum(axis=1)
    unfilled = np.flatnonzero((sizes > 0) & (sizes < crowd.time))
    reopened = unfilled[np.argsort(sizes[unfilled] / crowd.time[unfilled], kind="stable")[: tuning.reopened_bundles]]
    people = np.union1d(reopened, np.flatnonzero(sizes == 0))
    before = bundles[reopened]
    bundles[reopened] = 0

    score, left = instance.score(bundles), np.maximum(instance.workload - bundles.sum(axis=0), 0)
    rest = instance.part(people, left, instance.max_recruits - score.new_recruits, instance.max_padding - score.padding)
    again = _solve_whole(rest, seed, watch, tuning)[0]
    if rest.score(again) < instance.part(reopened, left, 0, 0).score(before):
        bundles[people] = again
    else:
        bundles[reopened] = before
    del rest, again
    # Relays across shards. Everyone stays: among so many, looking for one to let go costs more than it gives.
    polish(instance, bundles, len(bundles), np.random.default_rng(seed), watch)
