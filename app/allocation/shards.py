"""A large problem as independent small ones, each a likeness of the whole."""

import math

import numpy as np

from app.allocation.arrays import UNLIMITED, Instance, Ints
from app.allocation.problem import Problem

SOLVED_WHOLE = 5000
PEOPLE_PER_JOB = 10_000
PEOPLE_PER_THREAD = 2000
BUSY_SHARE = 0.25
"""A shard has work for at least this share of its nominal size. With less, its last bundle wastes too much."""


def cut_into_shards(problem: Problem, *, seed: int = 0) -> list[Problem]:
    """Problems of a few seconds each, for `allocate` to solve in any order and `merge_shards` to put together."""
    if len(problem.participants) <= PEOPLE_PER_JOB:
        return [problem]
    shards = _cut(Instance.of(problem), PEOPLE_PER_JOB, seed)
    if len(shards) == 1:
        return [problem]
    return [
        Problem(
            workload={region: int(units) for region, units in zip(shard.regions, shard.workload, strict=True) if units},
            participants=list(problem.people.at(people)),
            communities=problem.community_profiles,
            max_recruits=None if problem.max_recruits is None else shard.max_recruits,
            max_padding=None if problem.max_padding is None else shard.max_padding,
        )
        for people, shard in shards
    ]


def cut_for_threads(instance: Instance, seed: int) -> list[tuple[Ints, Instance]]:
    """Shards of the size that solves fastest per person, each with its people's numbers in the whole."""
    return _cut(instance, PEOPLE_PER_THREAD, seed)


def _cut(instance: Instance, size: int, seed: int) -> list[tuple[Ints, Instance]]:
    """Shards of about `size` people; more where there is little work."""
    crowd, count = instance.crowd, _shard_count(instance, size)
    if count == 1:
        return [(np.arange(len(instance.ids)), instance)]
    # Dealing like people round the table gives every shard the same mix, and its share of those first in line.
    alike = np.lexsort((crowd.threshold, crowd.community, crowd.time, crowd.paid))
    turns = np.tile(np.arange(count), (math.ceil(len(alike) / count), 1))
    seats = np.random.default_rng(seed).permuted(turns, axis=1).ravel()[: len(alike)]
    groups = [np.sort(alike[seats == seat]) for seat in range(count)]

    supply = np.array([np.einsum("p,pr->r", crowd.time[people], crowd.active[people]) for people in groups])
    workloads = np.array([_apportion(units, supply[:, region]) for region, units in enumerate(instance.workload)])
    workloads = workloads.reshape(-1, count).T.astype(np.int64, order="C")
    work = workloads.sum(axis=1)
    caps = zip(_apportion(instance.max_recruits, work), _apportion(instance.max_padding, work), strict=True)
    return [
        (people, instance.part(people, workload, *cap))
        for people, workload, cap in zip(groups, workloads, caps, strict=True)
    ]


def _shard_count(instance: Instance, size: int) -> int:
    crowd = instance.crowd
    if len(crowd.time) <= SOLVED_WHOLE:
        return 1
    busy = min(instance.workload.sum() / max(crowd.time.mean(), 1), instance.max_recruits + crowd.paid.sum())
    return max(min(math.ceil(len(crowd.time) / size), int(busy / (BUSY_SHARE * size))), 1)


def _apportion(total: int, weights: Ints) -> list[int]:
    """Whole shares of the total, by largest remainder."""
    if total == UNLIMITED:
        return [UNLIMITED] * len(weights)
    exact = weights.tolist() if weights.any() else [1] * len(weights)
    whole = sum(exact)
    shares = [int(total) * weight // whole for weight in exact]
    by_remainder = sorted(range(len(exact)), key=lambda shard: -(int(total) * exact[shard] % whole))
    for shard in by_remainder[: total - sum(shares)]:
        shares[shard] += 1
    return shares
