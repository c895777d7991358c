"""All that a requester sees of a task, on its pages and through the API alike.

A view is made of what the requester asked for, of the task's counters, and of the crowd's outline. Nothing else about
participants may come in here.
"""

from functools import cache
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.database import fetch
from app.core.errors import not_found
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller
from app.geo.errors import listed
from app.participants.outline import outline_of
from app.rounds import spending
from app.rounds.models import Round
from app.tasks import warnings
from app.tasks.models import UNFINISHED, Task, TaskRound, TaskStatus, UnitTasks
from app.tasks.schemas import RegionProgress, RoundProgress, TaskOut, TaskProgress, UnitCounts

MOST_SPOTS_DRAWN = 5000
_LEFT_OVER = (
    "Too few participants have time in its regions within their own limits, or a budget or a limit of the campaign "
    "was reached. A later run may do more, and a wider task is easier to hand out."
)
_CELLS_CAME_BACK_SHORT = (
    "Some work was not done. A place's readings wait until enough different people have been there."
)
_CAME_BACK_EMPTY = "The last round closed with nothing that could be released."
_CAME_BACK_SHORT = (
    "Some work that was handed out was not done, or too little of one person's was done for it to be released safely."
)


class TaskViews:
    """For the tasks of one campaign."""

    def __init__(self, db: Session, campaign_id: str) -> None:
        campaign = db.get_one(Campaign, campaign_id)
        self._least_pay = campaign.cost_per_recruit + campaign.pay_per_unit
        self._outline, self._names = outline_of(db, campaign), regions_of(db, campaign).names
        self._money_left = cache(lambda requester_id: spending.of_requester(db, requester_id).left)

    def view(self, task: Task) -> TaskOut:
        derived = {
            "reason": self._reason(task),
            "units": UnitCounts.model_validate(task),
            "warnings": task.warnings + self._about_the_crowd(task),
        }
        return TaskOut(**derived, **{name: getattr(task, name) for name in TaskOut.model_fields.keys() - derived})

    def _about_the_crowd(self, task: Task) -> list[str]:
        if task.status not in UNFINISHED:
            return []  # it may have outlived its regions
        return warnings.about_the_crowd(task.workload, task.spread, self._outline, self._names, task.delivery)

    def _reason(self, task: Task) -> str | None:
        """Why something that was ordered is missing, and what would change that."""
        if task.released >= task.ordered:
            return None
        if task.status == TaskStatus.DONE:
            return "Every place has its summary. The readings that are missing are too few to make another."
        if task.split_failed:
            return "The task could not be split into unit tasks and was cancelled. Tell an admin, and submit it again."
        left_over = self._why_left_over(task) if task.left_over and task.status in UNFINISHED else ""
        if task.assigned:
            results = task.delivery.capitalize()
            return f"Work has been handed out. {results} are released when the round closes. {left_over}".strip()
        missing = "the rest" if task.released else "any reading"
        if task.status == TaskStatus.CANCELLED:
            return f"The task was cancelled before {missing} was released. Submit a new one to try again."
        if task.status == TaskStatus.EXPIRED:
            return f"The deadline passed before {missing} was released. Submit the task again with a later one."
        if not task.rounds_run:
            return "The task is waiting for a run to be published, which hands out its work."
        causes = [left_over] if left_over else []
        if task.repeat and not left_over:
            held = "is waiting for more people at its place" if task.for_summaries else "not safe to release"
            causes.append(f"Earlier rounds fell short: some work was not handed out, not done, or {held}.")
        elif not task.repeat and task.released + task.left_over < task.ordered:
            short = _CELLS_CAME_BACK_SHORT if task.for_summaries else _CAME_BACK_SHORT
            causes.append(short if task.released else f"{_CAME_BACK_EMPTY} {short}")
        future = "Each round asks for the whole task afresh." if task.repeat else "The next run offers the rest again."
        return " ".join([*causes, future])

    def _why_left_over(self, task: Task) -> str:
        """What the run itself found is not used: it would tell, say, that a strict person had joined in a region."""
        unvisited = [region for region in task.workload if region not in self._outline.visits]
        opening = f"The last run could not hand out {task.left_over:,} of the readings."
        left = self._money_left(task.requester_id)
        if left is not None and left < self._least_pay:
            return f"{opening} Your budget is used up. An admin can raise it."
        if not unvisited:
            return f"{opening} {_LEFT_OVER}"
        cause = f"Too few participants go to {listed([self._names[region] for region in unvisited])}."
        explains_all = sum(task.workload[region] for region in unvisited) >= task.left_over
        return f"{opening} {cause}" if explains_all else f"{opening} {cause} As for the others: {_LEFT_OVER}"


def view(db: Session, task: Task) -> TaskOut:
    return TaskViews(db, task.campaign_id).view(task)


def get(db: Session, caller: Caller, task_id: str) -> TaskOut:
    return view(db, visible_to(db, caller, task_id))


def visible_to(db: Session, caller: Caller, task_id: str) -> Task:
    task = fetch(db, Task, task_id)
    if task.requester_id != caller.id and not caller.oversees(task.campaign_id):
        raise not_found("task")
    return task


def list_tasks(db: Session, caller: Caller, campaign_id: str, paging: Paging) -> Page[TaskOut]:
    owner = {"campaign_id": campaign_id} if caller.oversees(campaign_id) else {"requester_id": caller.id}
    query, key = select(Task).filter_by(**owner), (Task.created_at, Task.id)
    large = (Task.instructions, Task.fields, Task.translations, Task.workload, Task.released_in)
    return paged(db, query, key, paging, TaskViews(db, campaign_id).view, descending=True, large=large)


def progress_of(db: Session, caller: Caller, task_id: str) -> TaskProgress:
    task = visible_to(db, caller, task_id)
    names = regions_of(db, db.get_one(Campaign, task.campaign_id)).names
    times = task.ordered // task.size
    columns: list[Any] = [getattr(TaskRound, name) for name in ("ordered", "assigned", "released", "extra")]
    rounds = select(Round.number, Round.closed_at, *columns).join_from(TaskRound, Round)
    return TaskProgress(
        rounds=[
            RoundProgress.model_validate(row)
            for row in db.execute(rounds.where(TaskRound.task_id == task.id).order_by(Round.number))
        ],
        regions=[
            RegionProgress(
                region=region,
                name=names.get(region, region),  # an ended task may have outlived its regions
                ordered=units * times,
                released=task.released_in.get(region, 0),
            )
            for region, units in task.workload.items()
        ],
        area=task.area,
        spots=[] if task.area or task.precision == "region" else _spots_of(db, task),
    )


def _spots_of(db: Session, task: Task) -> list[tuple[float, float]]:
    places = select(UnitTasks.lon, UnitTasks.lat).filter_by(task_id=task.id).order_by(UnitTasks.first)
    return [
        (lon, lat) for lon, lat in db.execute(places.limit(MOST_SPOTS_DRAWN)) if lon is not None and lat is not None
    ]
