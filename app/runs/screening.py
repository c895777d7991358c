"""The last check before a bundle is published: against its holder's settings, and the campaign's, at this moment."""

from collections import Counter

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile
from app.allocation.checker import broken_limits
from app.assignments import service as assignments
from app.campaigns.communities import CommunityProfiles, crowd_of
from app.campaigns.models import Campaign
from app.participants.models import Participant
from app.rounds.models import Round
from app.runs.models import RunBundle
from app.runs.parts import left_of


class Screen:
    """Built under the campaign's lock, so nothing that it has read can change before the commit."""

    def __init__(
        self, db: Session, campaign: Campaign, round_: Round, run_id: str, profiles: CommunityProfiles
    ) -> None:
        limits = (Participant.profile, Participant.time_threshold, Participant.privacy_threshold)
        holders = select(Participant.id, Participant.community, Participant.paused, *limits).where(
            Participant.id.in_(select(RunBundle.participant_id).filter_by(run_id=run_id))
        )
        self._people = {person.id: person for person in db.execute(holders)}
        self._crowd, self._profiles = crowd_of(db, campaign), profiles
        self.assignments = assignments.in_round(db, round_.id)
        self.held = assignments.held_bundles(db, round_)
        self._recruited = set(self.assignments)
        self._recruits_left = left_of(campaign.max_recruits, assignments.recruits(self.assignments))
        self._padding_left = left_of(campaign.max_padding, round_.padding)

    def community(self, key: str) -> Profile:
        return self._profiles.of(self._people[key].community)

    def privacy_threshold(self, key: str) -> float:
        now: float = self._people[key].privacy_threshold
        return min(now, self.assignments[key].privacy_threshold) if key in self.assignments else now

    def keeps_limits(self, key: str, part: str, bundle: Bundle) -> bool:
        """On its own, and together with all that the person holds."""
        person, community, privacy = self._people[key], self.community(key), self.privacy_threshold(key)
        if person.paused or (key in self.assignments and self.assignments[key].left_out):
            return False
        time, workable = person.time_threshold, self._crowd.workable(person.profile)
        if broken_limits(bundle, profile=workable, community=community, time_threshold=time, privacy_threshold=privacy):
            return False
        together = {**self.held[key], part: self.held[key][part] + Counter(bundle)}
        return assignments.fits(together, person.profile, community, time, privacy)

    def is_within_budget(self, key: str, padding: int) -> bool:
        has_a_place = key in self._recruited or self._recruits_left != 0
        return has_a_place and (self._padding_left is None or padding <= self._padding_left)

    def admit(self, key: str, part: str, bundle: Bundle, padding: int) -> None:
        self._recruits_left = left_of(self._recruits_left, key not in self._recruited)
        self._padding_left = left_of(self._padding_left, padding)
        self._recruited.add(key)
        self.held[key][part] += Counter(bundle)
