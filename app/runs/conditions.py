"""All that decides whether a run's bundles may be published. Read twice, it shows what has changed in between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from pydantic_core import from_json
from sqlalchemy import Text, cast, select
from sqlalchemy.orm import Session

from app.allocation import Profile
from app.assignments.models import Assignment
from app.assignments.pay import Rates
from app.campaigns.models import Campaign
from app.participants.eligibility import may_get_work
from app.participants.models import Participant
from app.rounds import spending
from app.rounds.models import Round
from app.rounds.spending import MoneyLeft
from app.runs.budgets import POOLED
from app.runs.models import Run, RunBundle
from app.runs.parts import Part
from app.tasks.models import Task


@dataclass(frozen=True)
class Terms:
    """What applies to everyone's bundles."""

    summary_crowds: Mapping[str, int | None]
    """For each of the run's tasks that still wants work."""
    money_left: MoneyLeft
    rates: Rates
    privacy_scope: str
    max_units_per_person: int | None
    max_recruits: int | None
    max_padding: int | None
    regions_version: str

    @classmethod
    def of(
        cls, db: Session, campaign: Campaign, round_: Round, parts: Sequence[Part], wanting: Mapping[str, Task]
    ) -> Self:
        tasks = [(part, wanting[each.task_id]) for part in parts for each in part.demands if each.task_id in wanting]
        # A requester that was given a budget after its work had been pooled holds the whole run to that budget.
        left = spending.money_left(db, campaign)
        pooled = [left.requesters.get(task.requester_id) for part, task in tasks if part.payer == POOLED]
        least = min((limit for limit in (left.campaign, *pooled) if limit is not None), default=None)
        return cls(
            {task.id: task.summary_crowd for _, task in tasks},
            replace(left, campaign=least),
            Rates.of(round_),
            round_.privacy_scope,
            campaign.max_units_per_person,
            campaign.max_recruits,
            campaign.max_padding,
            campaign.regions_version,
        )


class Holder(NamedTuple):
    community: str
    may_get_work: bool
    profile_json: str
    """Comparing text is far quicker than parsing it."""
    time_threshold: int
    privacy_threshold: float
    summary_work: bool

    # Of their assignment, if they have one. Whatever takes units from it also sets `left_out`.
    units_assigned: int | None
    threshold_of_assignment: float | None
    left_out: bool | None

    @property
    def profile(self) -> Profile:
        profile: Profile = from_json(self.profile_json)
        return profile

    @property
    def strictest_threshold(self) -> float:
        then = self.threshold_of_assignment
        return self.privacy_threshold if then is None else min(then, self.privacy_threshold)


def holders_of(db: Session, campaign: Campaign, run: Run) -> dict[str, Holder]:
    in_this_round = (Assignment.participant_id == Participant.id) & (Assignment.round_id == run.round_id)
    holders = (
        select(Participant.id, Participant.community, may_get_work(campaign), cast(Participant.profile, Text))
        .add_columns(Participant.time_threshold, Participant.privacy_threshold, Participant.summary_work)
        .add_columns(Assignment.units_assigned, Assignment.privacy_threshold, Assignment.left_out)
        .outerjoin_from(Participant, Assignment, in_this_round)
        .where(Participant.id.in_(select(RunBundle.participant_id).filter_by(run_id=run.id)))
    )
    return {row[0]: Holder._make(row[1:]) for row in db.connection().execute(holders).all()}
