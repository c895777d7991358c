"""Why a plan falls short, and what would help."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from app.allocation.bundles import cheapest_first, disclosure_at, least_time
from app.allocation.checker import TOLERANCE
from app.allocation.plan import Plan, units_per_region
from app.allocation.problem import Participant, Problem, active_regions, normalised

Reason = Literal["too_few_people", "not_enough_time", "privacy", "budget"]

FEW_PEOPLE = 3
HEAVY_PADDING = 0.1
"""As a share of the workload."""
OVERSUBSCRIBED = 1.5
"""A region's share of the work over its share of people's visits."""


@dataclass(frozen=True)
class RegionShortfall:
    region: str
    shortfall: int
    reason: Reason
    active_people: int


@dataclass(frozen=True)
class Advice:
    regions: list[RegionShortfall]
    """Every region with shortfall, the worst first."""
    without_safe_bundle: int
    """People who have time and no work yet, but whom no bundle would keep within their privacy threshold."""
    lacking_people: list[str]
    """Regions where more active people would lower the shortfall or heavy padding."""


def advise(problem: Problem, plan: Plan) -> Advice:
    return Advice(regions := shortfalls(problem, plan), without_safe_bundle(problem), lacking(problem, plan, regions))


def lacking(problem: Problem, plan: Plan, short: list[RegionShortfall]) -> list[str]:
    regions = [entry.region for entry in short if entry.reason != "budget"]
    if plan.summary.padding > HEAVY_PADDING * sum(problem.workload.values()):
        regions += _oversubscribed(problem)
    return list(dict.fromkeys(regions))


def shortfalls(problem: Problem, plan: Plan) -> list[RegionShortfall]:
    wanted, assigned = Counter(problem.workload), units_per_region(plan.assignments)
    people, missing, padding = problem.people, (wanted - assigned).most_common(), assigned - wanted
    if not missing:
        return []
    bundles = {key: bundle for key, bundle in plan.assignments.items() if key in problem.by_id}
    visits, time, holders = people.visits, people.time, people.places_of(bundles)
    short_in = visits.columns({region: number for number, (region, _) in enumerate(missing)})
    by_region = np.argsort(short_in, kind="stable")
    starts = np.searchsorted(short_in[by_region], np.arange(len(missing) + 1))

    held = np.zeros(len(people), np.int64)
    held[holders] = [sum(bundle.values()) for bundle in bundles.values()]
    column = {region: number for number, region in enumerate(padding)}
    padded = [
        (holder, column[region], units)
        for holder, bundle in zip(holders.tolist(), bundles.values(), strict=True)
        for region, units in bundle.items()
        if region in column
    ]
    padder, padded_in, padded_units = np.array(padded, np.int64).reshape(-1, 3).T
    is_capped = problem.max_padding is not None or _has_no_place(problem, plan)

    found = []
    for number, (region, shortfall) in enumerate(missing):
        active = visits.person[by_region[starts[number] : starts[number + 1]]]
        theirs = np.isin(padder, active, kind="table")
        their_padding = np.minimum(
            np.bincount(padded_in[theirs], padded_units[theirs], len(column)), [*padding.values()]
        )
        reason: Reason
        if is_capped and any(_held_back_by_budget(problem, plan, person, region) for person in people.at(active)):
            reason = "budget"
        elif time[active].sum() - held[active].sum() + their_padding.sum() >= shortfall:
            reason = "privacy"
        else:
            reason = "too_few_people" if len(active) < FEW_PEOPLE else "not_enough_time"
        found.append(RegionShortfall(region, shortfall, reason, len(active)))
    return found


def _has_no_place(problem: Problem, plan: Plan) -> bool:
    return problem.max_recruits is not None and plan.summary.new_recruits >= problem.max_recruits


def _held_back_by_budget(problem: Problem, plan: Plan, person: Participant, region: str) -> bool:
    """Whether the person could safely take one more unit in the region, were it not for a cap."""
    held = plan.assignments.get(person.id, {})
    no_place = not held and not person.recruited and _has_no_place(problem, plan)
    if not no_place and problem.max_padding is None:
        return False
    padding = _padding_to_add(problem, person, held, region)
    if padding is None:
        return False
    return no_place or (problem.max_padding is not None and plan.summary.padding + padding > problem.max_padding)


def _padding_to_add(problem: Problem, person: Participant, held: dict[str, int], region: str) -> int | None:
    """The fewest further units that make the bundle safe with one more in the region, if any do."""
    community, bundle = problem.community_of(person), Counter(held) + Counter([region])
    size, time = bundle.total(), person.time_threshold
    if size > time or not bundle.keys() <= community.keys():
        return None
    total = sum(cost for cost, _ in cheapest_first(bundle, community, {}))
    further = islice(
        cheapest_first(dict.fromkeys(active_regions(person.profile), time), community, bundle), time - size
    )
    for added, (cost, _) in enumerate([(0.0, region), *further]):
        total += cost
        if disclosure_at(total, size + added) <= person.privacy_threshold + TOLERANCE:
            return added
    return None


def _oversubscribed(problem: Problem) -> list[str]:
    """Regions with far more of the work than of people's visits: their units are the ones that need padding."""
    names, of_each = problem.people.communities
    sums: dict[str, float] = defaultdict(float)
    for number, members in Counter(of_each.tolist()).items():
        for region, share in problem.community_profiles[names[number]].items():
            sums[region] += members * share
    visits = normalised(sums)
    excess = {
        region: share - OVERSUBSCRIBED * visits.get(region, 0) for region, share in normalised(problem.workload).items()
    }
    return sorted((region for region in excess if excess[region] > 0), key=lambda region: -excess[region])


def without_safe_bundle(problem: Problem) -> int:
    people = problem.people
    (names, community), visits, time, privacy = people.communities, people.visits, people.time, people.privacy
    profiles = [problem.community_profiles.get(name, {}) for name in names]
    shares = np.array([[profile.get(region, 0) for region in visits.regions] for profile in profiles], np.float64)
    theirs = shares.reshape(len(names), len(visits.regions))[community[visits.person], visits.region]
    with np.errstate(divide="ignore", invalid="ignore"):
        room = privacy + np.log(np.bincount(visits.person, theirs, len(people)))
        # Units drawn at random from the community's shares disclose at most this, on average, above the floor.
        enough = np.log1p((np.bincount(visits.person, minlength=len(people)) - 1) / time)
    is_asked, has_none = (time > 0) & ~people.recruited, room < -2 * TOLERANCE
    alike = Counter(
        (person.community, frozenset(active_regions(person.profile)), person.privacy_threshold, person.time_threshold)
        for person in people.at(np.flatnonzero(is_asked & ~has_none & ~(room > enough)))
    )
    return int((is_asked & has_none).sum()) + sum(
        count
        for (name, active, threshold, limit), count in alike.items()
        if least_time(active, problem.community_profiles[name], threshold, limit) is None
    )
