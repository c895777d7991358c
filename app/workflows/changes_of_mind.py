"""A participant's own settings, and what changing them does to work that they hold."""

from sqlalchemy.orm import Session

from app.assignments import service as assignments
from app.campaigns.communities import crowd_of
from app.campaigns.models import Campaign
from app.core.tokens import Caller
from app.flags.views import own_flags
from app.languages import t, translatable
from app.participants import consent, profiles
from app.participants import service as participants
from app.participants.models import Participant
from app.participants.outlook import outlook_for
from app.participants.schemas import BuiltProfile, OwnOutlook, ParticipantChanges, Points, ProfileIn, Proposal
from app.payouts import service as payouts
from app.workflows.schemas import Me
from app.workflows.standing import standing_of

_WITHDRAWN = translatable(
    "Your work no longer fits your settings, so what you had not done is withdrawn. What you did is paid."
)


def me(db: Session, person: Participant, points: Points | None = None) -> Me:
    record = participants.own_record(db, person, points)
    return Me(**dict(record), **dict(standing_of(db, person)), flags=own_flags(db, person.id))


def change_settings(db: Session, caller: Caller, changes: ParticipantChanges) -> Me:
    """Pausing stops new work, and leaves what they hold."""
    person = participants.locked(db, caller)
    sent = changes.model_dump(exclude_unset=True)
    if sent.get("payout_reference", person.payout_reference) != person.payout_reference:
        payouts.note_new_reference(db, caller, changes.payout_reference)
    if sent.get("paused") is False:
        sent.setdefault("away", False)
    time = sent.pop("time_threshold", person.time_threshold)
    participants.set_thresholds(db, person, time, sent.pop("privacy_threshold", person.privacy_threshold))
    for name, value in sent.items():
        setattr(person, name, value)
    person.paused_by_admin &= person.paused
    return _after_change(db, person)


def accept_consent(db: Session, caller: Caller, version: int) -> Me:
    person = participants.locked(db, caller)
    consent.accept(db, person, version)
    return me(db, person)


def change_profile(db: Session, caller: Caller, request: ProfileIn) -> Me:
    return adopt_profile(db, caller, profiles.build(db, db.get_one(Campaign, caller.campaign_id), request))


def adopt_profile(db: Session, caller: Caller, built: BuiltProfile) -> Me:
    person = participants.locked(db, caller)
    participants.set_profile(db, person, built.profile)
    return _after_change(db, person, built.points)


def preview(db: Session, caller: Caller, proposal: Proposal) -> OwnOutlook:
    """What making the change would say and do. Nothing is stored."""
    person, campaign = participants.signed_in(db, caller), db.get_one(Campaign, caller.campaign_id)
    kept = ("id", "campaign_id", "community", "summary_work", *Proposal.model_fields)
    changed = Participant(**{name: getattr(person, name) for name in kept} | proposal.model_dump(exclude_none=True))
    if proposal.profile is not None:
        changed.profile = profiles.build(db, campaign, ProfileIn(profile=proposal.profile)).profile
    crowd = crowd_of(db, campaign, joining=(person.community, changed.profile), instead_of=person.profile)
    undone = assignments.units_that_no_longer_fit(db, changed)
    return OwnOutlook(**dict(outlook_for(db, changed, crowd)[0]), units_withdrawn=undone)


def decline(db: Session, caller: Caller, unit_ids: list[str] | None = None) -> None:
    assignments.decline(db, participants.locked(db, caller), unit_ids)


def _after_change(db: Session, person: Participant, points: Points | None = None) -> Me:
    withdrawn = assignments.withdraw_if_unfit(db, person)
    answer = me(db, person, points)
    if withdrawn:
        answer.warnings.append(t(_WITHDRAWN))
    return answer
