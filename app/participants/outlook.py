"""Whether someone's limits allow any work, and what they mean.

Everything here rests on figures rounded to `STEP`. With exact ones, trying thresholds would reveal the community's
shares.
"""

import math
from bisect import bisect_right
from typing import Literal, NamedTuple

from sqlalchemy.orm import Session

from app.allocation import Profile, least_disclosure, least_time
from app.allocation.checker import TOLERANCE, disclosure
from app.campaigns.communities import CommunityProfiles, Crowd, crowd_of
from app.campaigns.models import Campaign
from app.languages import t, translatable
from app.participants.models import Participant
from app.participants.outline import Outline
from app.participants.schemas import MOST_TIME, Outlook
from app.rounds import service as rounds

STEP = 0.05
FEWEST_TO_HIDE_AMONG = 5
"""Whatever a campaign's `min_community_size`."""

_TOO_SMALL = translatable(
    "Your community is too small to hide in: your work is spread like the visits of fewer than {people} people. "
    "Whatever your privacy threshold, a requester may learn from your readings where you spend your time. That changes "
    "with the first round after enough people have joined."
)


class Obstacle(NamedTuple):
    code: Literal["no_time", "too_few_people", "privacy_threshold"]
    message: str


class Prospects(NamedTuple):
    least_disclosure: float | None
    obstacle: Obstacle | None


def outlook_for(
    db: Session, person: Participant, crowd: Crowd | None = None, outline: Outline | None = None
) -> tuple[Outlook, Obstacle | None]:
    """With an outline, that stands in for today's profile of their community."""
    campaign = db.get_one(Campaign, person.campaign_id)
    crowd = crowd or crowd_of(db, campaign)
    profiles = rounds.profiles_in_force(db, rounds.current(db, person.campaign_id), crowd.profiles)
    community = outline.visits if outline and profiles is crowd.profiles else profiles.of(person.community)
    least, obstacle = prospects(campaign, person, crowd, community)
    is_too_small = _is_too_small(campaign, person.community, profiles, crowd.profiles)
    outlook = Outlook(
        least_disclosure=least,
        explanation=t(_TOO_SMALL, people=_enough(campaign)) if is_too_small else explain(person.privacy_threshold),
        too_small_to_hide=is_too_small,
        warnings=[obstacle.message] if obstacle else [],
    )
    return outlook, obstacle


def prospects(campaign: Campaign, person: Participant, crowd: Crowd, community: Profile) -> Prospects:
    active = [region for region in crowd.workable(person.profile) if region in community]
    most_time = MOST_TIME if campaign.max_units_per_person is None else campaign.max_units_per_person
    nats = least_disclosure(active, community, min(person.time_threshold, most_time))
    least = round(math.ceil((nats - TOLERANCE) / STEP) * STEP, 2) if math.isfinite(nats) else None
    obstacle = _obstacle(person, active, community, least, most_time)
    if obstacle and person.time_threshold and person.summary_work and crowd.workable(person.profile):
        message = t("You can be given summary work. As for other work: {reason}", reason=obstacle.message)
        obstacle = obstacle._replace(message=message)
    return Prospects(least, obstacle)


def too_small_to_join(db: Session, campaign: Campaign, community: str) -> bool:
    """What `too_small_to_hide` would be for a newcomer. Their regions make no difference to it."""
    today = crowd_of(db, campaign, joining=(community, {"anywhere": 1})).profiles
    in_force = rounds.profiles_in_force(db, rounds.current(db, campaign.id), today)
    return _is_too_small(campaign, community, in_force, today)


def too_many_percent(privacy_threshold: float) -> int:
    """The least share of someone's readings that can't come from where their community makes 10% of its visits.

    It holds for any part of the map: merging regions never raises disclosure.
    """

    def disclosure_with(percent: int) -> float:
        return disclosure({"there": percent, "elsewhere": 100 - percent}, {"there": 0.1, "elsewhere": 0.9})

    return 10 + bisect_right(range(10, 101), privacy_threshold + TOLERANCE, key=disclosure_with)


def explain(privacy_threshold: float) -> str:
    too_many = too_many_percent(privacy_threshold)
    if too_many > 100:
        return t(
            "Your work may show where you spend your time. With your privacy threshold of {threshold}, if your "
            "community makes 10% of its visits in some part of town, all of your released readings may come from "
            "there. A lower threshold hides you better.",
            threshold=privacy_threshold,
        )
    return t(
        "Your work is spread over the map much as your community's visits are, so that it doesn't show where you "
        "spend your time. With your privacy threshold of {threshold}, if your community makes 10% of its visits in "
        "some part of town, under {percent}% of your released readings come from there. A lower threshold hides you "
        "better, and a higher one allows more work.",
        threshold=privacy_threshold,
        percent=too_many,
    )


def _is_too_small(campaign: Campaign, community: str, in_force: CommunityProfiles, today: CommunityProfiles) -> bool:
    """A round keeps the profiles that it began with, so people who have joined since hide nobody in it."""
    sizes = [size for profiles in (in_force, today) if (size := profiles.people_in(community))]
    return min(sizes, default=0) < _enough(campaign)


def _enough(campaign: Campaign) -> int:
    return max(campaign.min_community_size, FEWEST_TO_HIDE_AMONG)


def _obstacle(
    person: Participant, active: list[str], community: Profile, least: float | None, most_time: int
) -> Obstacle | None:
    if person.time_threshold == 0:
        return Obstacle("no_time", t("Your time threshold is 0, so you can't be given work. Raise it to get some."))
    if least is None:
        return Obstacle(
            "too_few_people",
            t(
                "You can't be given work, because too few others in your community go to your regions. That can change "
                "in a later round as more people join, or if you add other regions that you visit."
            ),
        )
    threshold = person.privacy_threshold
    if threshold >= least:
        return None
    if threshold <= round(least - STEP, 2):
        verdict = translatable(
            "You can't be given work: your privacy threshold of {threshold} is under the least that your work would "
            "disclose."
        )
    else:
        verdict = translatable(
            "You probably can't be given work: your privacy threshold of {threshold} is under the least that your work "
            "would disclose."
        )
    whole_steps = math.floor(threshold / STEP + TOLERANCE) * STEP
    if time := least_time(active, community, whole_steps, most_time):
        remedy = t("A privacy threshold of {least}, or a time threshold of {time}, would do.", least=least, time=time)
    else:
        remedy = t("A privacy threshold of {least} would do.", least=least)
    sentences = [t(verdict, threshold=threshold), remedy, t("Adding other regions that you visit can also help.")]
    return Obstacle("privacy_threshold", " ".join(sentences))
