import base64
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns import communities
from app.campaigns.models import Campaign, Invite
from app.campaigns.schemas import DEFAULT_COMMUNITY, Invitation, InviteIn, InviteOut
from app.campaigns.service import check_not_ended
from app.core import clock
from app.core.database import fetch
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller
from app.languages import t, translatable

MOST_INVITES = 200_000


def create(db: Session, admin: Caller, campaign_id: str, request: InviteIn) -> InviteOut:
    check_not_ended(fetch(db, Campaign, campaign_id))
    if request.expires_at and request.expires_at <= clock.now():
        raise invalid("expires_at", "This time has already passed.")
    theirs = select(Invite.id).filter_by(campaign_id=campaign_id)
    check_room(db, theirs, MOST_INVITES, "A campaign has at most {most} invites. One can serve many people.")
    invite = Invite(
        id=new_id("inv"),
        campaign_id=campaign_id,
        created_at=clock.now(),
        code=base64.b32encode(secrets.token_bytes(15)).decode().lower(),
        label=request.label,
        community=request.community or DEFAULT_COMMUNITY,
        uses=0,
        max_uses=request.max_uses,
        expires_at=request.expires_at,
    )
    communities.ensure(db, campaign_id, invite.community)
    db.add(invite)
    audit.record(db, admin, "invite.created", invite.id, campaign_id, **request.model_dump())
    return InviteOut.model_validate(invite)


def list_invites(db: Session, campaign_id: str, paging: Paging, *, newest_first: bool = False) -> Page[InviteOut]:
    query = select(Invite).filter_by(campaign_id=fetch(db, Campaign, campaign_id).id)
    return paged(db, query, (Invite.created_at, Invite.id), paging, InviteOut.model_validate, descending=newest_first)


def get(db: Session, campaign_id: str, invite_id: str) -> Invite:
    invite = fetch(db, Invite, invite_id)
    if invite.campaign_id != campaign_id:
        raise not_found("invite")
    return invite


def revoke(db: Session, admin: Caller, campaign_id: str, invite_id: str) -> None:
    invite = get(db, campaign_id, invite_id)
    if invite.revoked_at is None:
        invite.revoked_at = clock.now()
        audit.record(db, admin, "invite.revoked", invite.id, campaign_id)


def find(db: Session, code: str) -> Invite:
    if (invite := db.scalar(select(Invite).filter_by(code=code.strip().lower()))) is None:
        raise Refusal(Code.INVITE_UNKNOWN, t("There is no invite with this code. Check the link that you were given."))
    return invite


def find_usable(db: Session, code: str) -> Invite:
    invite = find(db, code)
    check_usable(db, invite)
    return invite


def check_usable(db: Session, invite: Invite) -> None:
    if db.get_one(Campaign, invite.campaign_id).ended_at:
        raise Refusal(Code.INVITE_ENDED, t("This campaign has ended, so nobody can join it any more."))
    endings = {
        translatable("This invite has been revoked. Ask the campaign's organisers for another."): invite.revoked_at
        is not None,
        translatable("This invite has expired. Ask the campaign's organisers for another."): invite.expires_at
        is not None
        and invite.expires_at <= clock.now(),
        translatable("This invite has been used up. Ask the campaign's organisers for another."): invite.max_uses
        is not None
        and invite.uses >= invite.max_uses,
    }
    for ending, applies in endings.items():
        if applies:
            raise Refusal(Code.INVITE_ENDED, t(ending))


def invitation(db: Session, code: str) -> Invitation:
    invite = find_usable(db, code)
    campaign = db.get_one(Campaign, invite.campaign_id)
    own = {"campaign_id": campaign.id, "community": invite.community}
    return Invitation(**own, **{name: getattr(campaign, name) for name in Invitation.model_fields.keys() - own})
