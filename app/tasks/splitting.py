"""A task into its unit tasks."""

from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns.models import Campaign
from app.campaigns.regions import regions_of
from app.core.bulk import insert_rows
from app.core.claims import Claim, Handler
from app.core.locks import Lock, lock
from app.core.steps import OfJob, Steps
from app.geo import Regions, clip_area
from app.tasks import news
from app.tasks.models import Task, TaskStatus, UnitTasks


class Place(NamedTuple):
    region: str
    lat: float | None
    lon: float | None
    units: int
    site: str | None = None
    label: str | None = None


def split(steps: Steps, task_id: str) -> None:
    """Its own job and a run may both be at it. They find the same places, and each step goes on from the last."""
    with steps.reading() as db:
        task = db.get_one(Task, task_id)
        if task.status != TaskStatus.SPLITTING:  # once it has expired, its regions may be gone
            return
        workload, wanted, regions = task.workload, task.places, regions_of(db, db.get_one(Campaign, task.campaign_id))
        if wanted is None and task.precision == "spot":  # it was split between the two reads
            return
    places = list(_places(workload, wanted, regions))
    firsts = list(accumulate((place.units for place in places), initial=0))
    while True:
        with steps.writing() as db:
            lock(db, Lock.TASK, task_id)
            if (task := db.get_one(Task, task_id)).status != TaskStatus.SPLITTING:
                return
            last = db.scalar(select(func.max(UnitTasks.first)).filter_by(task_id=task_id))
            batch = range(len(places))[0 if last is None else bisect(firsts, last) :][: steps.rows]
            rows = ((task_id, firsts[number], *places[number]) for number in batch)
            insert_rows(db, UnitTasks, ("task_id", "first", *Place._fields), rows)
            if batch.stop == len(places):
                task.state, task.places = TaskStatus.OPEN, None
                return


def split_all(steps: Steps, campaign_id: str) -> None:
    with steps.reading() as db:
        unsplit = db.scalars(select(Task.id).filter_by(campaign_id=campaign_id, state=TaskStatus.SPLITTING)).all()
    for task_id in unsplit:
        split(steps, task_id)


def _places(workload: dict[str, int], places: dict[str, Any] | None, regions: Regions) -> Iterator[Place]:
    if places is None:
        yield from (Place(region, None, None, units) for region, units in workload.items())
    elif "spots" in places:
        yield from (Place(*spot) for spot in places["spots"])
    else:
        area, _ = clip_area(places["area"], regions)
        each = places.get("units_each", 1)
        for region, units in workload.items():
            yield from (Place(region, lat, lon, each) for lat, lon in area.spots(region, units // each))


def _run(claim: Claim) -> None:
    split(OfJob(claim, campaign_id=None), claim.subject_id)
    with claim.finishing():
        pass


def _give_up(db: Session, task_id: str, reason: str) -> None:
    """Left as it is, the task would fail every run of its campaign."""
    lock(db, Lock.TASK, task_id)
    task = db.get_one(Task, task_id)
    if task.state == TaskStatus.SPLITTING:
        task.state, task.split_failed = TaskStatus.CANCELLED, True
        audit.record(db, None, "task.split_failed", task.id, task.campaign_id, reason=reason)
        news.record_end(db, task)


SPLIT = Handler(_run, _give_up)
