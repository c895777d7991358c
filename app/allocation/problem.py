"""What an algorithm is given: people, their profiles and the work that is wanted."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import FailFast, TypeAdapter, with_config

from app.allocation.formats import (
    Amount,
    Flag,
    Name,
    ProblemError,
    Weights,
    null_means,
    read_json,
    validated,
    whole_number,
)
from app.allocation.people import People

Profile = Mapping[str, float]
Bundle = Mapping[str, int]

MOST_TIME = 1_000_000
MOST_UNITS = 1_000_000_000


def normalised(profile: Profile) -> dict[str, float]:
    """The active regions' shares, which add up to 1. Empty if no region is active."""
    total = sum(profile.values())
    if total == math.inf:
        largest = max(profile.values())
        profile = {region: weight / largest for region, weight in profile.items()}
        total = sum(profile.values())
    return {region: share for region, weight in profile.items() if weight > 0 and (share := weight / total) > 0}


def mean_profile(profiles: Iterable[Profile]) -> dict[str, float]:
    """The mean of the normalised profiles, in one pass."""
    sums: dict[str, float] = defaultdict(float)
    for profile in profiles:
        for region, share in normalised(profile).items():
            sums[region] += share
    return normalised(sums)


def active_regions(profile: Profile) -> list[str]:
    return [region for region, weight in profile.items() if weight > 0]


@with_config(extra="forbid")
@dataclass(frozen=True, slots=True)
class Participant:
    id: Name
    profile: Weights
    time_threshold: Annotated[int, whole_number(MOST_TIME)]
    privacy_threshold: Amount
    community: Annotated[Name, null_means("")] = ""
    recruited: Annotated[Flag, null_means(False)] = False
    """Already paid for, so that giving them work costs nothing."""

    @classmethod
    def from_dict(cls, data: object, where: str = "participant") -> Self:
        return validated(TypeAdapter(cls), data, whole=where, prefix=where)

    def after(self, units: int) -> "Participant":
        """Once recruited, and given so many."""
        time_left = self.time_threshold - units
        return Participant(self.id, self.profile, time_left, self.privacy_threshold, self.community, recruited=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "community": self.community,
            "profile": dict(self.profile),
            "time_threshold": self.time_threshold,
            "privacy_threshold": self.privacy_threshold,
            **({"recruited": True} if self.recruited else {}),
        }


@dataclass(frozen=True)
class Problem:
    workload: Bundle
    participants: Sequence[Participant]
    """Among equals, the earlier one gets the work."""
    communities: Mapping[str, Profile] = field(default_factory=dict)
    """Profiles to use in place of the members' mean."""
    max_recruits: int | None = None
    """The most new recruits; those already recruited don't count."""
    max_padding: int | None = None

    @cached_property
    def community_profiles(self) -> dict[str, dict[str, float]]:
        """The normalised profile of every community, stated or not."""
        profiles = {name: normalised(profile) for name, profile in self.communities.items()}
        members = defaultdict(list)
        if not profiles.keys() >= set(self.people.communities[0]):
            for person in self.participants:
                if person.community not in profiles:
                    members[person.community].append(person.profile)
        return profiles | {name: mean_profile(theirs) for name, theirs in members.items()}

    @cached_property
    def people(self) -> People:
        return People.of(self.participants)

    @cached_property
    def by_id(self) -> Mapping[str, Participant]:
        return self.people.by_id

    def community_of(self, person: Participant) -> dict[str, float]:
        return self.community_profiles[person.community]

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Read the file format, or raise a `ProblemError` that names the field at fault."""
        file = validated(_PROBLEM_FILE, data, whole="problem")
        for key, times in Counter(person.id for person in file.participants).items():
            if times > 1:
                raise ProblemError(f"participants: the id {key!r} is used {times} times")
        return cls(file.workload, tuple(file.participants), file.communities, file.max_recruits, file.max_padding)

    def to_dict(self) -> dict[str, Any]:
        optional = {
            "communities": {name: dict(profile) for name, profile in self.communities.items()} or None,
            "max_recruits": self.max_recruits,
            "max_padding": self.max_padding,
        }
        return {
            "workload": dict(self.workload),
            "participants": [person.to_dict() for person in self.participants],
            **{key: value for key, value in optional.items() if value is not None},
        }


def read_problem(path: str | Path) -> Problem:
    """Read JSON in UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    return Problem.from_dict(read_json(path, ProblemError))


@with_config(extra="forbid")
@dataclass
class _ProblemFile:
    workload: dict[Name, Annotated[int, whole_number(MOST_UNITS)]]
    participants: Annotated[list[Participant], FailFast()]
    communities: Annotated[dict[Name, Weights], null_means({})] = field(default_factory=dict)
    max_recruits: Annotated[int, whole_number(2**63 - 1)] | None = None
    max_padding: Annotated[int, whole_number(2**63 - 1)] | None = None


_PROBLEM_FILE = TypeAdapter(_ProblemFile)
