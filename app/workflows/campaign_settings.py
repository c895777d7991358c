"""Changing a campaign's settings, as far as its people, tasks and round allow."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns import regions
from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.campaigns.schemas import CampaignChanges, CampaignOut
from app.core.errors import Code, Refusal
from app.core.tokens import Caller
from app.participants.models import Participant
from app.rounds import service as rounds
from app.runs import service as runs
from app.tasks.models import Task


def change(db: Session, admin: Caller, campaign_id: str, request: CampaignChanges) -> CampaignOut:
    shapes, warnings = regions.build(request.regions) if request.regions else (None, [])
    campaign = campaigns.locked(db, campaign_id)
    sent = request.model_dump(exclude_unset=True, exclude={"regions"})
    changes = {name: value for name, value in sent.items() if value != getattr(campaign, name)}

    if (terms := [name for name in rounds.TERMS if name in changes]) and rounds.current(db, campaign.id):
        message = "This can only change between rounds. Close the round first."
        raise Refusal(Code.ROUND_OPEN, f"{', '.join(terms)}: {message}", fields=dict.fromkeys(terms, message))
    for name, value in changes.items():
        setattr(campaign, name, value)
    if shapes and shapes.to_geojson() != regions.regions_of(db, campaign).to_geojson():
        _check_regions_can_change(db, campaign)
        regions.store(campaign, shapes)
        changes["region_count"] = len(shapes)
    if changes:
        audit.record(db, admin, "campaign.changed", campaign.id, campaign.id, **changes)
    return campaigns.view(campaign, warnings)


def _check_regions_can_change(db: Session, campaign: Campaign) -> None:
    unfinished_tasks = select(Task.id).where(Task.campaign_id == campaign.id, Task.wants_work())
    obstacles = {
        "someone has joined": db.scalar(select(Participant.id).filter_by(campaign_id=campaign.id).limit(1)),
        "a task uses them": db.scalar(unfinished_tasks.limit(1)),
        "a run is unfinished": runs.unfinished(db, campaign.id),
    }
    for obstacle, found in obstacles.items():
        if found:
            message = f"The regions are frozen, because {obstacle}. Create a new campaign for other regions."
            raise Refusal(Code.REGIONS_FROZEN, message, fields={"regions": message})
