"""How often an adversary who knows every profile can name the holder of a bundle."""

import math
import random

import numpy as np

from app.allocation.arrays import Floats, Ints
from app.allocation.plan import Plan
from app.allocation.problem import Problem

SAMPLED_BUNDLES = 1000
SUSPECTS_AT_ONCE = 2000
LEAST_SHARE = 1e-9
TIE = 1e-7


def exposure(problem: Problem, plan: Plan, *, seed: int = 0, sampled: int = SAMPLED_BUNDLES) -> float:
    """The share of bundles that are likeliest under their own holder's profile. Ties share the credit."""
    keys = random.Random(seed).sample(sorted(plan.assignments), min(len(plan.assignments), sampled))
    if not keys:
        return 0.0
    regions = sorted({region for key in keys for region in plan.assignments[key]})
    columns = {region: column for column, region in enumerate(regions)}
    bundles = np.zeros((len(keys), len(regions)))
    for bundle, key in zip(bundles, keys, strict=True):
        bundle[[columns[region] for region in plan.assignments[key]]] = list(plan.assignments[key].values())

    people = problem.people
    visits, shares = people.visits, people.shares
    column, starts = visits.columns(columns), np.searchsorted(visits.person, np.arange(len(people) + 1, dtype=np.int32))

    def log_shares(places: Ints) -> Floats:
        counts = starts[places + 1] - starts[places]
        entries = np.repeat(starts[places + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())
        table = np.full((len(places), len(regions) + 1), math.log(LEAST_SHARE))  # the last is for all other regions
        rows = np.repeat(np.arange(len(places)), counts)
        table[rows, column[entries]] = np.log(np.maximum(shares[entries], LEAST_SHARE))
        return table[:, :-1]

    own = (bundles * log_shares(people.places_of(keys))).sum(axis=1, keepdims=True)
    unbeaten, tied = np.arange(len(keys)), np.zeros(len(keys))
    for start in range(0, len(people), SUSPECTS_AT_ONCE):
        suspects = log_shares(np.arange(start, min(start + SUSPECTS_AT_ONCE, len(people))))
        lead = bundles[unbeaten] @ suspects.T - own[unbeaten]
        tied[unbeaten] += (lead >= -TIE).sum(axis=1)
        if not len(unbeaten := unbeaten[lead.max(axis=1) <= TIE]):
            break
    return float((1 / np.maximum(tied[unbeaten], 1)).sum() / len(keys))
