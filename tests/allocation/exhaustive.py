"""Every bundle and every plan, for problems small enough to try them all."""

import math
from collections.abc import Iterator
from itertools import product

from app.allocation import Bundle, Participant, Problem
from app.allocation.checker import is_safe


def subsets(bundle: Bundle) -> Iterator[dict[str, int]]:
    for counts in product(*(range(units + 1) for units in bundle.values())):
        yield {region: units for region, units in zip(bundle, counts, strict=True) if units}


def safe_bundles(problem: Problem, person: Participant) -> list[dict[str, int]]:
    """The empty one included."""
    return [
        bundle
        for bundle in subsets(dict.fromkeys(person.profile, person.time_threshold))
        if sum(bundle.values()) <= person.time_threshold
        and is_safe(bundle, problem.community_of(person), person.privacy_threshold)
    ]


def outcomes(problem: Problem) -> dict[tuple[tuple[int, ...], int], int]:
    """For the work left in each region and the new recruits of every safe plan: the least padding that it takes."""
    reached = {(tuple(problem.workload.values()), 0): 0}
    for person in problem.participants:
        bundles = [[bundle.get(region, 0) for region in problem.workload] for bundle in safe_bundles(problem, person)]
        for ((left, recruits), padding), bundle in product(list(reached.items()), bundles):
            after = tuple(max(wanted - units, 0) for wanted, units in zip(left, bundle, strict=True))
            key = after, recruits + (any(bundle) and not person.recruited)
            reached[key] = min(reached.get(key, math.inf), padding + sum(bundle) - sum(left) + sum(after))
    return reached


def best_score(problem: Problem) -> tuple[int, int, int]:
    return min(
        (sum(left), recruits, padding)
        for (left, recruits), padding in outcomes(problem).items()
        if (problem.max_recruits is None or recruits <= problem.max_recruits)
        and (problem.max_padding is None or padding <= problem.max_padding)
    )


def fewest_recruits(problem: Problem, covered: Bundle) -> int:
    """Among all safe plans that cover at least that work, whatever the caps."""
    allowed = [units - covered.get(region, 0) for region, units in problem.workload.items()]
    return min(
        recruits
        for left, recruits in outcomes(problem)
        if all(units <= max(most, 0) for units, most in zip(left, allowed, strict=True))
    )
