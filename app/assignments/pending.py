"""The unit tasks that nobody holds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.assignments.models import Holding
from app.core.bulk import batches
from app.tasks.models import Task, UnitTasks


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
    held = defaultdict(set)
    for batch in batches(task_ids):
        query = select(Holding.task_id, Holding.unit_number).where(Holding.live, Holding.task_id.in_(batch))
        for task_id, number in db.connection().execute(query):
            held[task_id].add(number)
    pending: dict[tuple[str, str], list[Unit]] = defaultdict(list)
    for task_id, first, units, region, lat, lon in _unit_tasks(db, task_ids):
        taken = held[task_id]
        pending[task_id, region] += (Unit(task_id, n, lat, lon) for n in range(first, first + units) if n not in taken)
    return pending


def padding_places(db: Session, task_ids: Collection[str], regions: Collection[str]) -> dict[str, list[Unit]]:
    """By region, a unit of padding for each place where one of the tasks has work, pending or not."""
    places = defaultdict(list)
    for task_id, _, _, region, lat, lon in _unit_tasks(db, task_ids, UnitTasks.region.in_(regions)):
        places[region].append(Unit(task_id, None, lat, lon))
    return places


def _unit_tasks(db: Session, task_ids: Collection[str], *which: ColumnElement[bool]) -> Iterator[Sequence[Any]]:
    for batch in batches(task_ids):
        yield from db.connection().execute(select(UnitTasks.__table__).where(UnitTasks.task_id.in_(batch), *which))
