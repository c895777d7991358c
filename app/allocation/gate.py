"""The release gate: a part of a safe bundle need not be safe, so half-done work is released only as far as it is."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from types import MappingProxyType

from app.allocation.bundles import cheapest_first, disclosure_at
from app.allocation.checker import TOLERANCE, is_safe
from app.allocation.plan import Plan
from app.allocation.problem import Bundle, Problem, Profile

SAMPLED_BUNDLES = 2000
NOTHING: Bundle = MappingProxyType({})


@dataclass(frozen=True)
class ReleasedShare:
    """The share of uploads that would be released, if people worked as listed or in any order."""

    in_order: float
    at_random: float


def largest_safe_subset(
    wanted: Bundle, padding: Bundle, community: Profile, privacy_threshold: float
) -> dict[str, int]:
    """The largest safe part of `wanted` + `padding`; among those, one with the most wanted units.

    In a region the wanted units count first, so they are also the cheaper ones. The least cost of a bundle with w
    wanted and p padding units is then that of the w cheapest of the one kind and the p cheapest of the other.
    """
    wanted_units = list(cheapest_first(wanted, community, NOTHING))
    padding_units = list(cheapest_first(padding, community, wanted))
    wanted_cost, padding_cost = _running_cost(wanted_units), _running_cost(padding_units)
    least_cost = _running_cost(sorted(wanted_units + padding_units))
    allowed = privacy_threshold + TOLERANCE

    for size in range(len(least_cost) - 1, 0, -1):
        if disclosure_at(least_cost[size], size) > allowed:
            continue
        for padded in range(max(size - len(wanted_units), 0), min(size, len(padding_units)) + 1):
            if disclosure_at(wanted_cost[size - padded] + padding_cost[padded], size) <= allowed:
                subset = Counter(region for _, region in wanted_units[: size - padded] + padding_units[:padded])
                if is_safe(subset, community, privacy_threshold):  # the checker decides where rounding could
                    return dict(subset)
    return {}


def working_order(bundle: Bundle, community: Profile, privacy_threshold: float, start: Bundle = NOTHING) -> list[str]:
    """A region for each unit, so that stopping at any point after `start` leaves the most that is releasable.

    Each prefix holds the cheapest units there are, which makes the one order best at every `privacy_threshold`.
    """
    order = [region for _, region in cheapest_first(bundle, community, start)]
    if len(order) == sum(bundle.values()):
        return order
    never_releasable = Counter(bundle) - Counter(order)
    return [*order, *never_releasable.elements()]


def released_share(
    problem: Problem, plan: Plan, done: float = 0.7, seed: int = 0, *, sampled: int = SAMPLED_BUNDLES
) -> ReleasedShare:
    """What the gate would let through if everyone did the share `done` of their bundle."""
    rng = random.Random(seed)
    uploaded = in_order = at_random = 0
    for key in rng.sample(sorted(plan.assignments), min(len(plan.assignments), sampled)):
        person = problem.by_id[key]
        community, threshold = problem.community_of(person), person.privacy_threshold
        order = working_order(plan.assignments[key], community, threshold)
        size = round(done * len(order))
        uploaded += size
        in_order += _released(order[:size], community, threshold)
        at_random += _released(rng.sample(order, size), community, threshold)
    return ReleasedShare(in_order / uploaded, at_random / uploaded) if uploaded else ReleasedShare(1.0, 1.0)


def _released(units: list[str], community: Profile, privacy_threshold: float) -> int:
    return sum(largest_safe_subset(Counter(units), NOTHING, community, privacy_threshold).values())


def _running_cost(units: list[tuple[float, str]]) -> list[float]:
    return list(accumulate((cost for cost, _ in units), initial=0.0))
