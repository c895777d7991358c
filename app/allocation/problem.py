"""What an algorithm is given."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from app.allocation import validation as valid
from app.allocation.profiles import Bundle, Profile, mean_profile, normalised
from app.allocation.validation import ProblemError

MOST_TIME = 1_000_000
MOST_UNITS = 1_000_000_000


@dataclass(frozen=True, slots=True)
class Participant:
    id: str
    profile: Profile
    time_threshold: int
    privacy_threshold: float
    community: str = ""
    recruited: bool = False
    """Already paid for, so that giving them work costs nothing."""

    @classmethod
    def from_dict(cls, data: object, where: str = "participant") -> Self:
        fields = valid.record(
            data, where, ("id", "profile", "time_threshold", "privacy_threshold"), ("community", "recruited")
        )
        return cls(
            id=valid.name(fields["id"], f"{where}.id"),
            profile=valid.profile(fields["profile"], f"{where}.profile"),
            time_threshold=valid.count(fields["time_threshold"], f"{where}.time_threshold", MOST_TIME),
            privacy_threshold=valid.amount(fields["privacy_threshold"], f"{where}.privacy_threshold"),
            community=valid.name(fields.get("community", ""), f"{where}.community"),
            recruited=valid.flag(fields.get("recruited", False), f"{where}.recruited"),
        )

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
        members = defaultdict(list)
        for person in self.participants:
            if person.community not in self.communities:
                members[person.community].append(person.profile)
        stated = {name: normalised(profile) for name, profile in self.communities.items()}
        return stated | {name: mean_profile(profiles) for name, profiles in members.items()}

    @cached_property
    def by_id(self) -> dict[str, Participant]:
        return {person.id: person for person in self.participants}

    def community_of(self, person: Participant) -> dict[str, float]:
        return self.community_profiles[person.community]

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Read the file format, or raise a `ProblemError` that names the field at fault."""
        caps = ("max_recruits", "max_padding")
        fields = valid.record(data, "problem", ("workload", "participants"), ("communities", *caps))
        return cls(
            workload={
                region: valid.count(units, f"workload.{region}", MOST_UNITS)
                for region, units in valid.mapping(fields["workload"], "workload").items()
            },
            participants=_participants(fields["participants"]),
            communities={
                name: valid.profile(profile, f"communities.{name}")
                for name, profile in valid.mapping(fields.get("communities", {}), "communities").items()
            },
            **{cap: valid.count(fields[cap], cap, 2**63 - 1) for cap in caps if cap in fields},
        )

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


def _participants(data: object) -> tuple[Participant, ...]:
    if not isinstance(data, list):
        raise valid.refusal("participants", "a list", data)
    people = tuple(Participant.from_dict(entry, f"participants[{index}]") for index, entry in enumerate(data))
    for key, times in Counter(person.id for person in people).items():
        if times > 1:
            raise ProblemError(f"participants: the id {key!r} is used {times} times")
    return people
