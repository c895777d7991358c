"""How large a run may be."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.allocation import SolverError
from app.assignments.pending import pending_workloads
from app.campaigns.communities import crowd_of
from app.campaigns.models import Campaign
from app.participants.eligibility import may_get_work
from app.participants.models import Participant
from app.tasks import service as tasks

MOST_PEOPLE_TIMES_REGIONS = 25_000_000
"""The algorithms for rows keep several tables of that size."""


def check_size(db: Session, campaign: Campaign) -> None:
    """By counting, so that a run which can't be solved fails before anything is split or copied for it."""
    for_rows = [task for task in tasks.wanting_work(db, campaign.id) if not task.for_summaries]
    crowd = crowd_of(db, campaign)
    regions = len(set(crowd.active_people).union(*(task.workload for task in for_rows)))
    if sum(crowd.members.values()) * regions <= MOST_PEOPLE_TIMES_REGIONS or not pending_workloads(db, for_rows):
        return
    people = db.scalars(
        select(func.count()).where(Participant.campaign_id == campaign.id, may_get_work(campaign))
    ).one()
    if people * regions > MOST_PEOPLE_TIMES_REGIONS:
        raise SolverError(
            f"can't take {people:,} people on {regions:,} regions. People times regions may come to at most "
            f"{MOST_PEOPLE_TIMES_REGIONS:,}, so this crowd needs a campaign with fewer regions"
        )
