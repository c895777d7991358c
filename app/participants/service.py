from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import own_tokens
from app.audit import service as audit
from app.campaigns import communities, invites
from app.campaigns.models import Campaign, Invite
from app.core import clock, tokens
from app.core.database import fetch
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.ids import new_id
from app.core.locks import Lock, lock
from app.core.paging import Page, paged
from app.core.search import mentions
from app.core.tokens import Caller, Token
from app.core.wire import Idempotency
from app.languages import grouped, t
from app.participants import consent, outline, profiles
from app.participants.models import Participant, Registration
from app.participants.outlook import outlook_for
from app.participants.schemas import (
    BuiltProfile,
    Limits,
    NewParticipant,
    Outlook,
    OwnRecord,
    ParticipantIn,
    ParticipantOut,
    ParticipantsQuery,
    Points,
)

MOST_PARTICIPANTS = 2_000_000


def register(db: Session, request: ParticipantIn, idempotency_key: str | None = None) -> NewParticipant:
    invite = invites.find(db, request.invite)
    lock(db, Lock.INVITE, invite.id, in_campaign=invite.campaign_id)
    built = _first_profile(db, db.get_one(Campaign, invite.campaign_id), request)

    # The digest covers the profile, not the locations: nothing derived from a raw position is stored.
    fingerprint = request.model_dump(
        exclude={"invite", "profile", "locations", "summary_work", "regions_version", "consent_version"}
    ) | {"profile": built.profile}
    once = Idempotency.of(idempotency_key, invite.id, fingerprint) if idempotency_key else None
    if once and (first := db.get(Registration, once.key)):
        once.check_repeats(first.request)
        person = db.get_one(Participant, db.get_one(Token, first.token_id).owner_id)
        own_tokens.make_room(db, person.id)
        token = tokens.issue(db, "participant", person.id, person.campaign_id)
    else:
        person = _admit(db, invite, request, built.profile)
        token = tokens.issue(db, "participant", person.id, person.campaign_id)
        if once:
            db.flush()
            db.add(Registration(idempotency_key=once.key, request=once.request, token_id=token.id))
    return NewParticipant(**dict(own_record(db, person, built.points)), token=token.token)


def preview(db: Session, code: str, request: Limits) -> Outlook:
    """What registering would say. Nothing is stored."""
    invite = invites.find_usable(db, code)
    campaign = db.get_one(Campaign, invite.campaign_id)
    person = _person(db, invite, request, _first_profile(db, campaign, request).profile)
    # Anyone may hold an invite, and by trying weights they could work out exact totals from rounded answers.
    roughly = outline.drawn(db, campaign, communities.crowd_of(db, campaign), person.community)
    crowd = communities.crowd_of(db, campaign, joining=(person.community, person.profile))
    return outlook_for(db, person, crowd, roughly)[0]


def signed_in(db: Session, caller: Caller) -> Participant:
    person = db.get(Participant, caller.id)
    if person is None or person.erased_at:
        raise tokens.unknown_token()  # erased since the token was checked
    return person


def locked(db: Session, caller: Caller, *, sharing: Lock = Lock.CAMPAIGN) -> Participant:
    """The caller, with their other requests, publishing and closing held off."""
    lock(db, Lock.USER, caller.id, in_campaign=caller.campaign_id, sharing=sharing)
    person = signed_in(db, caller)
    person.seen_at = clock.now()
    return person


def set_profile(db: Session, person: Participant, profile: dict[str, float]) -> None:
    if profile != person.profile:
        communities.replace_member(db, person.campaign_id, person.community, leaving=person.profile, joining=profile)
        person.profile = profile
        outline.count_change(db, person)


def set_thresholds(db: Session, person: Participant, time: int, privacy: float) -> None:
    if (time, privacy) != (person.time_threshold, person.privacy_threshold):
        lock(db, Lock.CROWD, person.campaign_id)
        person.time_threshold, person.privacy_threshold = time, privacy
        outline.count_change(db, person)


def own_record(db: Session, person: Participant, points: Points | None = None) -> OwnRecord:
    campaign = db.get_one(Campaign, person.campaign_id)
    outlook, _ = outlook_for(db, person)
    return OwnRecord(
        **dict(ParticipantOut.model_validate(person)),
        **dict(outlook),
        profile=person.profile,
        points=points,
        seen_at=person.seen_at,
        consent=consent.in_force(db, campaign, person),
        needs_payout_reference=campaign.require_payout_reference and person.payout_reference is None,
    )


def list_participants(db: Session, campaign_id: str, query: ParticipantsQuery) -> Page[ParticipantOut]:
    wanted = query.model_dump(include={"community", "paused", "paused_by_admin"}, exclude_none=True)
    found = select(Participant).filter_by(campaign_id=fetch(db, Campaign, campaign_id).id, erased_at=None, **wanted)
    if query.q:
        found = found.where(mentions(query.q, Participant.id, Participant.payout_reference, Participant.community))
    return paged(db, found, (Participant.id,), query, ParticipantOut.model_validate)


def revoke_tokens(db: Session, admin: Caller, participant_id: str) -> Participant:
    """They are also paused, since they could not fetch any work."""
    person = fetch(db, Participant, participant_id)
    lock(db, Lock.USER, person.id, in_campaign=person.campaign_id)
    if fetch(db, Participant, participant_id).erased_at:
        raise not_found("participant")
    tokens.revoke_all(db, person.id)
    if not person.paused:
        person.paused = person.paused_by_admin = True
    audit.record(db, admin, "participant.tokens_revoked", person.id, person.campaign_id)
    return person


def replace_tokens(db: Session, admin: Caller, participant_id: str) -> tokens.IssuedToken:
    person = revoke_tokens(db, admin, participant_id)
    audit.record(db, admin, "participant.token_issued", person.id, person.campaign_id)
    return tokens.issue(db, "participant", person.id, person.campaign_id)


def _first_profile(db: Session, campaign: Campaign, request: Limits) -> BuiltProfile:
    # Until someone joins, an admin can redraw the map, and the same ids then mean other places.
    if request.regions_version not in (None, campaign.regions_version):
        raise invalid("profile", t("The campaign's map has changed. Reload it, and choose your regions again."))
    return profiles.build(db, campaign, request)


def _admit(db: Session, invite: Invite, request: ParticipantIn, profile: dict[str, float]) -> Participant:
    invites.check_usable(db, invite)
    if communities.headcount(db, invite.campaign_id) >= MOST_PARTICIPANTS:
        full = t("This campaign is full. It takes at most {most} people.", most=grouped(MOST_PARTICIPANTS))
        raise Refusal(Code.INVITE_ENDED, full)
    invite.uses += 1
    person = _person(db, invite, request, {})
    person.payout_reference = request.payout_reference
    db.add(person)
    set_profile(db, person, profile)
    if request.consent_version is not None:
        db.flush()
        consent.accept(db, person, request.consent_version)
    return person


def _person(db: Session, invite: Invite, limits: Limits, profile: dict[str, float]) -> Participant:
    has_summaries = db.get_one(Campaign, invite.campaign_id).summary_crowd is not None
    return Participant(
        id=new_id("par"),
        campaign_id=invite.campaign_id,
        joined_at=clock.now(),
        seen_at=clock.now(),
        community=invite.community,
        profile=profile,
        time_threshold=limits.time_threshold,
        privacy_threshold=limits.privacy_threshold,
        paused=False,
        last_change=0,
        away=False,
        summary_work=has_summaries and limits.summary_work is not False,
        paused_by_admin=False,
    )
