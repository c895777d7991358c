"""Column generation, and the way from its fractions of bundles to whole ones."""

import math

import numpy as np

from app.allocation.arrays import Crowd, Floats, Instance, Ints
from app.allocation.plus.ceilings import rough_ceilings
from app.allocation.plus.classes import Classes
from app.allocation.plus.master import Columns, Master, Need, Optimum
from app.allocation.plus.pricing import Desk, best_bundles
from app.allocation.watch import Watch

BATCH = 200
"""Classes priced at a time."""
SHORTLIST = 1000
"""Classes that are still priced after the first relaxation, beside those that it used."""
WORTH_ADDING = 1e-4
CLOSE_ENOUGH = 0.02
"""In recruits: less than this to gain is not worth another round."""
STALL = 4
CLOSE_WHEN_STALLED = 0.5
"""After `STALL` rounds without progress. A large gain means that the prices are still wrong, so it goes on."""
MOST_ROUNDS = 200
FIXED_SHARE = 0.7
ROUNDED_SHARE = 0.1


def relax(
    classes: Classes, candidates: Ints, need: Need, start: Columns, watch: Watch
) -> tuple[Columns, Optimum] | None:
    """The best mix of bundles if people could be recruited in fractions."""
    master = Master(classes.crowd, need)
    master.add(start)
    costs: list[float] = []
    while optimum := master.solve(watch.seconds_left):
        costs.append(optimum.cost)
        if len(costs) == MOST_ROUNDS or watch.expired:
            return master.columns, optimum
        columns, gain = _better_columns(classes.crowd, candidates, need, optimum)
        stalled = len(costs) > STALL and costs[-STALL - 1] - optimum.cost < CLOSE_ENOUGH
        if gain < (CLOSE_WHEN_STALLED if stalled else CLOSE_ENOUGH):
            return master.columns, optimum
        unused = np.flatnonzero(optimum.regret > 1e-6)
        master.drop(np.sort(unused[np.argsort(optimum.regret[unused])[2 * BATCH :]]))
        master.add(columns)
    return None


def _most_promising(crowd: Crowd, candidates: Ints, optimum: Optimum) -> tuple[Ints, Floats]:
    """The classes in order of how much a new bundle of theirs might lower the cost, and those amounts."""
    promise = rough_ceilings(crowd, optimum.market, candidates) - optimum.to_beat[candidates]
    order = np.argsort(-promise, kind="stable")
    return candidates[order], promise[order]


def _better_columns(crowd: Crowd, candidates: Ints, need: Need, optimum: Optimum) -> tuple[Columns, float]:
    """Bundles that would lower the cost, and by how much they might."""
    market, to_beat = optimum.market, optimum.to_beat + WORTH_ADDING
    in_reach = (need.free > 0) & (crowd.time * market.prices.max() > to_beat)
    hopeful, promise = _most_promising(crowd, candidates[in_reach[candidates]], optimum)
    hopeful = hopeful[promise > WORTH_ADDING]

    bundles, to_beat = np.zeros((len(hopeful), len(need.work)), np.int64), to_beat[hopeful]
    earnings, desk, found = to_beat.copy(), Desk.of(crowd), 0
    for start in range(0, len(hopeful), BATCH):
        batch = slice(start, start + BATCH)
        best_bundles(crowd, market, hopeful[batch], desk, earnings[batch], bundles[batch])
        found += int((earnings[batch] > to_beat[batch]).sum())
        if found >= BATCH // 2:
            break
    gains = earnings - to_beat
    better = np.argsort(-gains, kind="stable")[: min(found, BATCH)]
    return Columns(hopeful, bundles).take(better), float(gains[better] @ need.free[hopeful[better]])


def dive(instance: Instance, classes: Classes, start: Ints, watch: Watch) -> tuple[Ints, Floats]:
    """Fix most of what the relaxation is sure of, and solve again for the rest, until nothing is left.

    Returns everyone's bundles, which stop short if time runs out, and the prices of the first relaxation.
    """
    bundles, prices = instance.no_bundles(), None
    need = Need(instance.workload, classes.sizes.copy(), instance.max_recruits, instance.max_padding)
    ends = np.cumsum(classes.sizes)
    rows = np.flatnonzero(start[classes.members].any(axis=1))
    known = np.unique(
        np.column_stack([np.searchsorted(ends, rows, side="right"), start[classes.members[rows]]]), axis=0
    )
    columns = Columns(known[:, 0], known[:, 1:])

    candidates = np.arange(len(ends))
    while need.work.any() and (relaxed := relax(classes, candidates, need, columns, watch)):
        columns, optimum = relaxed
        if prices is None:
            prices = optimum.market.prices
            candidates = np.union1d(columns.owners, _most_promising(classes.crowd, candidates, optimum)[0][:SHORTLIST])
        before = need.work.sum()
        for column in _surest(optimum.copies):
            owner, bundle = columns.owners[column], columns.bundles[column]
            if (after := _after(need, owner, bundle, classes.crowd.paid[owner])) is not None:
                bundles[classes.members[ends[owner] - need.free[owner]]] = bundle
                need = after
                need.free[owner] -= 1
        if need.work.sum() == before:
            break
        watch.report(1 - need.work.sum() / instance.workload.sum())
        padding = np.maximum(columns.bundles - need.work, 0).sum(axis=1)
        columns = columns.take(np.flatnonzero((need.free[columns.owners] > 0) & (padding <= need.max_padding)))
    return bundles, np.ones(len(need.work)) if prices is None else prices


def _surest(copies: Floats) -> Ints:
    """The columns to fix, each as many times as it is to be."""
    order = np.argsort(-copies, kind="stable")
    whole = np.repeat(order, np.floor(copies[order] + 1e-6).astype(np.int64))
    if len(whole):
        return whole[: math.ceil(FIXED_SHARE * len(whole))]
    return order[: min(math.ceil(ROUNDED_SHARE * copies.sum()), (copies > 1e-6).sum())]


def _after(need: Need, owner: int, bundle: Ints, paid: bool) -> Need | None:
    """What is left once the bundle is given out; None if it is of no use or breaks a cap."""
    covered = np.minimum(bundle, need.work)
    places, padding = need.max_recruits - (not paid), need.max_padding - int((bundle - covered).sum())
    if not covered.any() or need.free[owner] == 0 or places < 0 or padding < 0:
        return None
    return Need(need.work - covered, need.free, places, padding)
