"""Getting withheld readings out: which further work would let them pass the gate.

This reads which regions people are active in and where their withheld readings are, never their own weights.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from app.allocation.checker import TOLERANCE, disclosure, is_safe
from app.allocation.gate import largest_safe_subset
from app.allocation.plan import Plan
from app.allocation.problem import Bundle, Participant, Problem, Profile

_PARTNERS_TRIED = 30
# Of a threshold. A bundle that uses more of it has less to spare for work that is left half done.
_COMFORTABLE = 0.5


def stops_to_release(
    done: Mapping[str, Bundle], stops: Mapping[str, Mapping[str, int]], community: Profile, privacy_threshold: float
) -> list[str] | None:
    """A few of a person's stops, by region, after which all their readings would pass. None if no choice is found.

    `done` has their readings by part and region, and `stops` their undone units by region and part.
    """

    parts = {part: _Part(community) for part in chain(done, *stops.values())}
    for part, bundle in done.items():
        for region, units in bundle.items():
            parts[part].add(region, *parts[part].growth(region, units))

    # What a stop adds to a part doesn't depend on the other stops, since each has a region of its own.
    others = {
        region: [(each, *each.growth(region, stops[region].get(part, 0))) for part, each in parts.items()]
        for region in sorted(stops)
    }

    def excess_with(region: str) -> float:
        total = 0.0
        for part, units, cost in others[region]:
            if size := part.size + units:
                excess = (part.cost + cost) / size - math.log(size) - privacy_threshold
                total += excess if excess > TOLERANCE else 0.0
        return total

    chosen: list[str] = []
    while not (done or chosen) or not all(
        is_safe(each.bundle, community, privacy_threshold) for each in parts.values()
    ):
        if not others:
            return None
        chosen.append(region := min(others, key=excess_with))
        for each, units, cost in others.pop(region):
            each.add(region, units, cost)
    return chosen


class _Part:
    """A bundle with a running cost, as `bundles` defines it, so that trying a stop takes no pass over its regions."""

    def __init__(self, community: Profile) -> None:
        self._community = community
        self.bundle: dict[str, int] = {}
        self.size, self.cost = 0, 0.0

    def growth(self, region: str, units: int) -> tuple[int, float]:
        """Of its size and its cost, if it had those units too."""
        if not units:
            return 0, 0.0
        if (usual := self._community.get(region, 0.0)) <= 0:
            return units, math.inf
        before = self.bundle.get(region, 0)
        after = before + units
        return units, after * math.log(after / usual) - (before and before * math.log(before / usual))

    def add(self, region: str, units: int, cost: float) -> None:
        self.size, self.cost = self.size + units, self.cost + cost
        self.bundle[region] = self.bundle.get(region, 0) + units


def favour_takers(problem: Problem, plan: Plan, withheld: Mapping[str, Bundle], seed: int = 0) -> Plan:
    """The same units among as many recruits, but such that more of people's `withheld` readings would pass with them.

    Someone without work takes over a new recruit's bundle. They then trade units with other holders, giving up regions
    where they have too many readings for those where they have too few. No safe bundle becomes dangerous.
    """
    takers = [problem.by_id[key] for key in withheld if key in problem.by_id]
    if not takers or not plan.assignments:
        return plan
    market = _Market(problem, plan, withheld, random.Random(seed))
    for taker in sorted(takers, key=lambda person: (-sum(withheld[person.id].values()), person.id)):
        if market.has_safe_work(taker) or market.take_over(taker):
            while market.trade(taker):
                pass
    return replace(plan, assignments={key: dict(bundle) for key, bundle in market.bundles.items()})


class _Market:
    def __init__(self, problem: Problem, plan: Plan, withheld: Mapping[str, Bundle], chance: random.Random) -> None:
        self.bundles = {key: Counter(bundle) for key, bundle in plan.assignments.items()}
        self._problem, self._withheld, self._chance = problem, withheld, chance
        self._replaceable = sorted(
            key for key in self.bundles if key not in withheld and not problem.by_id[key].recruited
        )
        self._holders_in: dict[str, list[str]] = defaultdict(list)
        for key in sorted(self.bundles):
            self._index(key)

    def has_safe_work(self, person: Participant) -> bool:
        return person.id in self.bundles and self._is_safe(person, self.bundles[person.id])

    def take_over(self, taker: Participant) -> bool:
        if taker.recruited or taker.id in self.bundles:  # the plan's counts would be wrong
            return False
        places = self._chance.sample(range(len(self._replaceable)), min(len(self._replaceable), _PARTNERS_TRIED))
        bundles = {place: self.bundles[self._replaceable[place]] for place in places}
        gains = {
            place: self._released(taker, bundle) - bundle.total()
            for place, bundle in bundles.items()
            if self._is_safe(self._problem.by_id[self._replaceable[place]], bundle) and self._can_hold(taker, bundle)
        }
        if max(gains.values(), default=0) <= 0:
            return False
        best = max(gains, key=gains.__getitem__)
        self._replaceable[best], self._replaceable[-1] = self._replaceable[-1], self._replaceable[best]
        self.bundles[taker.id] = self.bundles.pop(self._replaceable.pop())
        self._index(taker.id)
        return True

    def trade(self, taker: Participant) -> bool:
        """Makes one exchange of a unit that brings all the taker's readings nearer to their community's profile."""
        bundle, community = self.bundles[taker.id], self._problem.community_of(taker)
        if (before := self._discloses(taker, bundle)) <= _COMFORTABLE * taker.privacy_threshold:
            return False
        together = bundle + Counter(self._withheld[taker.id])
        regions = [region for region, weight in taker.profile.items() if weight and region in community]
        scarcest_first = sorted(regions, key=lambda region: ((together[region] + 0.5) / community[region], region))
        for given in [region for region in reversed(scarcest_first) if bundle[region]][:2]:
            for taken in scarcest_first[:3]:
                after = bundle - Counter([given]) + Counter([taken])
                is_better = self._discloses(taker, after) < before - 1e-9 and self._can_hold(taker, after)
                if is_better and self._find_partner(taker, given, taken):
                    self.bundles[taker.id] = after
                    return True
        return False

    def _find_partner(self, taker: Participant, given: str, taken: str) -> bool:
        """Makes the other half of the exchange with someone who is not much the worse for it."""
        holders = self._holders_in[taken]
        for key in self._chance.sample(holders, min(len(holders), _PARTNERS_TRIED)):
            if key == taker.id or not (bundle := self.bundles.get(key, Counter()))[taken]:
                continue
            partner, after = self._problem.by_id[key], bundle - Counter([taken]) + Counter([given])
            allowed = max(self._discloses(partner, bundle), _COMFORTABLE * partner.privacy_threshold)
            if (
                self._discloses(partner, after) <= allowed
                and self._is_safe(partner, bundle)
                and self._can_hold(partner, after)
            ):
                self.bundles[key] = after
                self._holders_in[given].append(key)
                return True
        return False

    def _index(self, key: str) -> None:
        for region in sorted(self.bundles[key]):
            self._holders_in[region].append(key)

    def _can_hold(self, person: Participant, bundle: Counter[str]) -> bool:
        is_active = all(person.profile.get(region) for region in bundle)
        return is_active and bundle.total() <= person.time_threshold and self._is_safe(person, bundle)

    def _is_safe(self, person: Participant, bundle: Bundle) -> bool:
        return is_safe(bundle, self._problem.community_of(person), person.privacy_threshold)

    def _discloses(self, person: Participant, bundle: Counter[str]) -> float:
        """Together with their withheld readings."""
        return disclosure(bundle + Counter(self._withheld.get(person.id, {})), self._problem.community_of(person))

    def _released(self, person: Participant, bundle: Bundle) -> int:
        community, waiting = self._problem.community_of(person), self._withheld[person.id]
        return sum(largest_safe_subset(bundle, waiting, community, person.privacy_threshold).values())
