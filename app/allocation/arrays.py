"""A problem as arrays, with people and regions numbered in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.allocation.plan import Assignments
from app.allocation.problem import Problem

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

SLACK = 5e-10
"""Half the checker's tolerance: rounding can neither pass a dangerous bundle nor fail one that is exactly at θ."""
UNLIMITED = 2**60
LOOSEST_THRESHOLD = 1000.0
"""No bundle within a community's profile discloses this much, and sums with it can't overflow."""
CELLS_AT_ONCE = 1_000_000
"""Of a table of people by regions."""


class CrowdArrays(NamedTuple):
    """The people as arrays: one row for each, except in `rarity`, which has one for each community."""

    active: Flags
    """Where they can be sent: active regions within their community's profile."""
    time: Ints
    threshold: Floats
    paid: Flags
    community: Ints
    rarity: Floats
    """−ln of the community's share in each region."""

    def supply(self) -> Floats:
        """For each region, the sum of its share in the communities of those who are active there."""
        return sum((shares.sum(axis=0) for shares in self._active_shares()), np.zeros(self.active.shape[1]))

    def within_reach(self) -> Floats:
        """For each person, the share of their community's visits that is in their active regions."""
        return np.concatenate([np.empty(0), *(shares.sum(axis=1) for shares in self._active_shares())])

    def has_slack(self, tight_share: float) -> Flags:
        """Their privacy floor is at most that share of their threshold."""
        return self.within_reach() >= np.exp(-tight_share * self.threshold)

    def _active_shares(self) -> Iterator[Floats]:
        shares = np.exp(-self.rarity)
        return (shares[self.community[rows]] * self.active[rows] for rows in in_blocks(*self.active.shape))

    def take(self, people: Ints) -> "CrowdArrays":
        return CrowdArrays._make([*(field[people] for field in self[:-1]), self.rarity])


@dataclass(frozen=True)
class Classes:
    """Groups of interchangeable people: the same community, active regions, thresholds and cost."""

    crowd: CrowdArrays
    """One row for each class, in the order of their first members."""
    sizes: Ints
    members: Ints
    """Everyone, class by class, each in their own order."""

    @classmethod
    def of(cls, crowd: CrowdArrays) -> Self:
        fields = (np.packbits(crowd.active, axis=1), crowd.time, crowd.threshold, crowd.paid, crowd.community)
        keys = np.hstack([np.column_stack([field]).view(np.uint8) for field in fields])
        _, first, label = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        leaders, sizes = np.unique(first[label], return_counts=True)
        return cls(crowd.take(leaders), sizes, np.argsort(first[label], kind="stable"))


class Score(NamedTuple):
    """The goals in order, so that the lesser of two scores is the better."""

    shortfall: int
    new_recruits: int
    padding: int


@dataclass(frozen=True)
class Instance:
    ids: list[str]
    regions: list[str]
    crowd: CrowdArrays
    workload: Ints
    max_recruits: int
    max_padding: int

    @classmethod
    def of(cls, problem: Problem) -> Self:
        people, profiles = problem.people, problem.community_profiles
        # Sorted, so that the plan doesn't depend on the order of keys in a file or a database.
        regions = sorted({*problem.workload, *(region for profile in profiles.values() for region in profile)})
        column = {region: number for number, region in enumerate(regions)}
        row = {name: number for number, name in enumerate(sorted(profiles))}

        shares = np.zeros((len(row), len(regions)))
        for name, profile in profiles.items():
            shares[row[name], [column[region] for region in profile]] = list(profile.values())
        names, of_each = people.communities
        community = np.array([row.get(name, -1) for name in names], dtype=np.int64)[of_each]
        # Regions that no community visits go to one more column, which is dropped.
        visited = np.zeros((len(people), len(regions) + 1), dtype=np.bool_)
        visited[(visits := people.visits).person, visits.columns(column)] = True
        active = (shares > 0)[community]
        active &= visited[:, :-1]

        crowd = CrowdArrays(
            active=active,
            time=people.time,
            threshold=np.minimum(people.privacy, LOOSEST_THRESHOLD) + SLACK,
            paid=people.recruited,
            community=community,
            rarity=-np.log(np.where(shares > 0, shares, 1.0)),
        )
        return cls(
            ids=people.ids,
            regions=regions,
            crowd=crowd,
            workload=np.array([problem.workload.get(region, 0) for region in regions], dtype=np.int64),
            max_recruits=_cap(problem.max_recruits),
            max_padding=_cap(problem.max_padding),
        )

    def no_bundles(self) -> Ints:
        """The largest table there is, so its numbers are short where they can be."""
        is_short = self.crowd.time.max(initial=0) <= np.iinfo(np.int16).max
        return np.zeros(self.crowd.active.shape, dtype=np.int16 if is_short else np.int64)

    def score(self, bundles: Ints) -> Score:
        excess = bundles.sum(axis=0) - self.workload
        recruits = bundles.any(axis=1) & ~self.crowd.paid
        return Score(int(-excess[excess < 0].sum()), int(recruits.sum()), int(excess[excess > 0].sum()))

    def part(self, people: Ints, workload: Ints, max_recruits: int, max_padding: int) -> "Instance":
        ids = [self.ids[person] for person in people.tolist()]
        return Instance(ids, self.regions, self.crowd.take(people), workload, max_recruits, max_padding)

    def bundles(self, assignments: Assignments) -> Ints:
        bundles, column = self.no_bundles(), {region: number for number, region in enumerate(self.regions)}
        for person, key in enumerate(self.ids):
            for region, units in assignments.get(key, {}).items():
                bundles[person, column[region]] = units
        return bundles

    def assignments(self, bundles: Ints) -> Assignments:
        named: Assignments = {}
        people, regions = np.nonzero(bundles)
        for person, region, units in zip(
            people.tolist(), regions.tolist(), bundles[people, regions].tolist(), strict=True
        ):
            named.setdefault(self.ids[person], {})[self.regions[region]] = units
        return named


def in_blocks(people: int, regions: int) -> Iterator[slice]:
    """A few rows at a time, so that working on a table takes no more tables of its size."""
    rows = max(CELLS_AT_ONCE // max(regions, 1), 1)
    return (slice(start, start + rows) for start in range(0, people, rows))


def _cap(value: int | None) -> int:
    return UNLIMITED if value is None else min(value, UNLIMITED)
