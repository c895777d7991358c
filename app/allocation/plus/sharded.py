"""Solving a problem in shards, and making one plan of theirs."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from app.allocation.arrays import Floats, Instance, Ints
from app.allocation.plus.polish import polish
from app.allocation.plus.whole import solve_whole
from app.allocation.watch import Watch

MOST_THREADS = 8
"""Beyond that they mostly wait for the GIL. More processes are the way to go further."""
REOPENED_BUNDLES = 200


def solve_shards(
    instance: Instance, shards: list[tuple[Ints, Instance]], seed: int, watch: Watch
) -> tuple[Ints, Floats | None]:
    """Everyone's bundles, and typical prices. Threads will do: the compiled code and HiGHS release the GIL."""
    bundles, prices = instance.no_bundles(), []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
    try:
        solutions = pool.map(lambda shard: solve_whole(shard[1], seed, Watch(watch.deadline)), shards)
        for (people, _), (their_bundles, their_prices) in zip(shards, solutions, strict=True):
            bundles[people] = their_bundles
            prices.append(their_prices)
            watch.report(len(prices) / len(shards))
    finally:
        pool.shutdown(cancel_futures=True)
    known = [each for each in prices if each is not None]
    return bundles, np.median(known, axis=0) if known else None


def pick_up(instance: Instance, bundles: Ints, seed: int, watch: Watch) -> None:
    """Give the work that shards left, and the bundles that they filled least, to everyone still free."""
    crowd, sizes = instance.crowd, bundles.sum(axis=1)
    unfilled = np.flatnonzero((sizes > 0) & (sizes < crowd.time))
    reopened = unfilled[np.argsort(sizes[unfilled] / crowd.time[unfilled], kind="stable")[:REOPENED_BUNDLES]]
    people = np.union1d(reopened, np.flatnonzero(sizes == 0))
    kept = bundles.copy()
    kept[reopened] = 0

    score, left = instance.score(kept), np.maximum(instance.workload - kept.sum(axis=0), 0)
    rest = instance.part(people, left, instance.max_recruits - score.new_recruits, instance.max_padding - score.padding)
    bundles[people] = min(bundles[people], solve_whole(rest, seed, watch)[0], key=rest.score)
    # Chains of moves across shards. Everyone stays: among so many, looking for one to let go costs more than it gives.
    polish(instance, bundles, len(bundles), np.random.default_rng(seed), watch)
