"""Community profiles, from totals that are kept up to date as people join, change and leave."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic_core import from_json
from sqlalchemy import Text, bindparam, cast, func, select
from sqlalchemy.orm import Session

from app.allocation import Profile, normalised
from app.campaigns.models import Campaign, Community
from app.campaigns.schemas import CommunityOut
from app.core.database import json_text
from app.core.errors import invalid
from app.core.locks import Lock, lock
from app.core.prebuilt import Prebuilt

# Shares are added up as integers, so that taking a profile out again leaves no trace of it.
_WHOLE = 2**80
MOST_COMMUNITIES = 200
_TOTALS = Prebuilt(
    select(Community.name, Community.members, cast(Community.shares, Text), cast(Community.active_people, Text))
    .where(Community.campaign_id == bindparam("campaign_id"))
    .order_by(Community.name)
)


@dataclass(frozen=True)
class CommunityProfiles:
    campaign_wide: dict[str, float]
    own: dict[str, dict[str, float]]
    """Of the communities that are large enough to hide a member."""
    members: dict[str, int] = field(default_factory=dict)
    """Empty in the rounds of older databases."""

    def of(self, community: str) -> dict[str, float]:
        return self.own.get(community, self.campaign_wide)

    def people_in(self, community: str) -> int | None:
        """How many people's profiles `of(community)` is the mean of, if that is known."""
        if not self.members:
            return None
        return self.members[community] if community in self.own else sum(self.members.values())


@dataclass(frozen=True)
class Crowd:
    members: dict[str, int]
    profiles: CommunityProfiles
    active_people: Counter[str]
    too_thin: set[str]
    """Regions where some people are active, but fewer than `min_region_crowd`."""

    def workable(self, profile: Profile) -> dict[str, float]:
        """The profile without the regions where too few people are active to be given work."""
        if not self.too_thin:
            return dict(profile)
        return {region: weight for region, weight in profile.items() if region not in self.too_thin}


class _Totals(NamedTuple):
    name: str
    members: int
    shares: str
    """As JSON, as is `active_people`."""
    active_people: str


def crowd_of(
    db: Session, campaign: Campaign, *, joining: tuple[str, Profile] | None = None, instead_of: Profile | None = None
) -> Crowd:
    """`joining` is a community and a profile, to be counted as if they had registered, or changed theirs.

    The crowd may be shared with other requests, so it must not be changed.
    """
    db.flush()
    stored = tuple(map(_Totals._make, _TOTALS.rows(db, campaign_id=campaign.id)))
    least = max(campaign.min_community_size, 1), campaign.min_region_crowd
    if not joining:
        return _remembered(stored, *least)
    name, profile = joining
    after = _totals_after(db.get_one(Community, (campaign.id, name)), leaving=instead_of or {}, joining=profile)
    changed = _Totals(name, after["members"], json_text(after["shares"]), json_text(after["active_people"]))
    return _added_up(tuple(changed if each.name == name else each for each in stored), *least)


def _added_up(totals: Sequence[_Totals], least_size: int, min_region_crowd: int) -> Crowd:
    shares, active_people, own = defaultdict[str, int](int), defaultdict[str, int](int), {}
    for community in totals:
        for region, share in (its_shares := from_json(community.shares)).items():
            shares[region] += share
        for region, people in from_json(community.active_people).items():
            active_people[region] += people
        if community.members >= least_size:
            own[community.name] = normalised(its_shares)
    members = {community.name: community.members for community in totals if community.members}
    too_thin = {region for region, people in active_people.items() if people < min_region_crowd}
    return Crowd(members, CommunityProfiles(normalised(shares), own, members), Counter(active_people), too_thin)


_remembered = lru_cache(8)(_added_up)  # by the totals themselves, so it is never out of date


def headcount(db: Session, campaign_id: str) -> int:
    return db.scalar(select(func.sum(Community.members)).filter_by(campaign_id=campaign_id)) or 0


def list_communities(db: Session, campaign_id: str) -> list[CommunityOut]:
    return [CommunityOut.model_validate(community) for community in _stored(db, campaign_id)]


def ensure(db: Session, campaign_id: str, name: str) -> None:
    lock(db, Lock.CROWD, campaign_id)
    if db.get(Community, (campaign_id, name)) is None:
        if db.scalars(select(func.count()).where(Community.campaign_id == campaign_id)).one() >= MOST_COMMUNITIES:
            raise invalid("community", f"A campaign has at most {MOST_COMMUNITIES} communities. Use one of them.")
        db.add(Community(campaign_id=campaign_id, name=name, members=0, shares={}, active_people={}))


def replace_member(db: Session, campaign_id: str, name: str, *, leaving: Profile, joining: Profile) -> None:
    """Either profile may be empty."""
    lock(db, Lock.CROWD, campaign_id)
    community = db.get_one(Community, (campaign_id, name))
    for column, total in _totals_after(community, leaving, joining).items():
        setattr(community, column, total)


def _stored(db: Session, campaign_id: str) -> list[Community]:
    return list(db.scalars(select(Community).filter_by(campaign_id=campaign_id).order_by(Community.name)))


def _totals_after(community: Community, leaving: Profile, joining: Profile) -> Mapping[str, Any]:
    gone, come = whole_shares(leaving), whole_shares(joining)
    return {
        "members": community.members - bool(gone) + bool(come),
        "shares": dict(Counter(community.shares) - gone + come),
        "active_people": dict(Counter(community.active_people) - Counter(gone.keys()) + Counter(come.keys())),
    }


def whole_shares(profile: Profile) -> Counter[str]:
    return Counter({region: math.ceil(share * _WHOLE) for region, share in normalised(profile).items()})
