"""What surrounds each page of a campaign."""

from typing import Annotated

from fastapi import Depends, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.campaigns import service as campaigns
from app.campaigns.models import Campaign, Requester
from app.core.http import DbSession
from app.runs import service as runs
from app.web.rendering import page
from app.web.sessions import AdminSession


def _campaign(db: DbSession, admin: AdminSession, campaign_id: str) -> Campaign:
    return campaigns.get(db, admin, campaign_id)


TheCampaign = Annotated[Campaign, Depends(_campaign)]


def campaign_page(request: Request, db: Session, campaign: Campaign, template: str, **context: object) -> Response:
    unfinished = runs.unfinished(db, campaign.id)
    return page(request, f"admin/{template}", campaign=campaign, unfinished=unfinished, **context)


def requester_names(db: Session, campaign: Campaign) -> dict[str, str]:
    return {each.id: each.name for each in db.scalars(select(Requester).filter_by(campaign_id=campaign.id))}
