"""The unit tasks that nobody holds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.assignments.models import Holding
from app.core.bulk import batches
from app.tasks.models import Task, UnitTask


class Unit(NamedTuple):
    task_id: str
    number: int | None
    """None for padding."""
    lat: float | None
    lon: float | None


def pending_workloads(db: Session, tasks: Sequence[Task]) -> dict[str, dict[str, int]]:
    """Units per region, for those of the tasks that have any."""
    held: dict[str, Counter[str]] = defaultdict(Counter)
    for batch in batches(task.id for task in tasks):
        query = select(Holding.task_id, Holding.region, func.count()).where(Holding.live, Holding.task_id.in_(batch))
        for task_id, region, units in db.execute(query.group_by(Holding.task_id, Holding.region)):
            held[task_id][region] = units
    return {task.id: dict(left) for task in tasks if (left := Counter(task.workload) - held[task.id])}


def pending_units(db: Session, task_ids: Collection[str]) -> dict[tuple[str, str], list[Unit]]:
    """By task and region."""
    is_held = exists().where(Holding.live, Holding.task_id == UnitTask.task_id, Holding.unit_number == UnitTask.number)
    query = select(UnitTask.task_id, UnitTask.region, UnitTask.number, UnitTask.lat, UnitTask.lon).where(~is_held)
    units = defaultdict(list)
    for batch in batches(task_ids):
        for task_id, region, number, lat, lon in db.connection().execute(query.where(UnitTask.task_id.in_(batch))):
            units[task_id, region].append(Unit(task_id, number, lat, lon))
    return units


def padding_places(db: Session, task_ids: Collection[str], regions: Collection[str]) -> dict[str, list[Unit]]:
    """By region, a unit of padding for each place where one of the tasks has work, pending or not."""
    query = select(UnitTask.region, UnitTask.task_id, UnitTask.lat, UnitTask.lon).distinct()
    places = defaultdict(list)
    for batch in batches(task_ids):
        for region, task_id, lat, lon in db.execute(
            query.where(UnitTask.task_id.in_(batch), UnitTask.region.in_(regions))
        ):
            places[region].append(Unit(task_id, None, lat, lon))
    return places
