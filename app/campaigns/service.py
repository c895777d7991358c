from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns import consent, regions
from app.campaigns.models import Campaign
from app.campaigns.schemas import CampaignIn, CampaignOut
from app.core import clock
from app.core.database import fetch
from app.core.errors import Code, Refusal, not_found
from app.core.ids import new_id
from app.core.limits import check_room
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller
from app.geo import Regions
from app.languages import t

MOST_CAMPAIGNS = 10_000


def create(db: Session, admin: Caller, request: CampaignIn) -> CampaignOut:
    intact = select(Campaign.id).where(~Campaign.deleting)
    check_room(db, intact, MOST_CAMPAIGNS, "A server has at most {most} campaigns. Delete one that has ended.")
    shapes, warnings = regions.build(request.regions)
    settings = request.model_dump(exclude={"regions", "consent"})
    campaign = Campaign(id=new_id("cmp"), created_at=clock.now(), **settings)
    regions.store(campaign, shapes)
    db.add(campaign)
    db.flush()
    settings |= consent.replace(db, campaign, request.consent)
    audit.record(db, admin, "campaign.created", campaign.id, campaign.id, **settings)
    return view(campaign, warnings)


def get(db: Session, caller: Caller, campaign_id: str) -> Campaign:
    if caller.campaign_id != campaign_id and not caller.oversees(campaign_id):
        raise not_found("campaign")
    return _intact(db, campaign_id)


def own(db: Session, member: Caller) -> CampaignOut:
    """The campaign of a requester or a participant."""
    return view(db.get_one(Campaign, member.campaign_id))


def own_regions(db: Session, member: Caller) -> Regions:
    return regions.regions_of(db, db.get_one(Campaign, member.campaign_id))


def locked(db: Session, campaign_id: str) -> Campaign:
    """The campaign, with everything else that would change it or its round held off."""
    lock(db, Lock.CAMPAIGN, campaign_id)
    return _intact(db, campaign_id)


def check_not_ended(campaign: Campaign) -> None:
    if campaign.ended_at:
        raise Refusal(Code.CAMPAIGN_ENDED, t("The campaign has ended, and takes nothing new."))


def list_campaigns(db: Session, caller: Caller, paging: Paging) -> Page[CampaignOut]:
    known = select(Campaign).where(known_to(caller))
    return paged(db, known, (Campaign.created_at, Campaign.id), paging, view, large=(Campaign.consent,))


def known_to(caller: Caller) -> ColumnElement[bool]:
    return true() if caller.role == "admin" else Campaign.id.in_([caller.campaign_id, *caller.roles])


def view(campaign: Campaign, warnings: list[str] | None = None) -> CampaignOut:
    return CampaignOut.model_validate(campaign).model_copy(update={"warnings": warnings or []})


def _intact(db: Session, campaign_id: str) -> Campaign:
    if (campaign := fetch(db, Campaign, campaign_id)).deleting:
        raise Refusal(Code.CAMPAIGN_DELETED, t("This campaign is being deleted."))
    return campaign
