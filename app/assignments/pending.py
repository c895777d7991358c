"""The unit tasks that nobody holds, and giving them to readings that hold none."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import filterfalse
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.assignments.cells import open_cells
from app.assignments.models import Holding, HoldingStatus
from app.core.bulk import among, batches, update_rows
from app.rounds.models import Round
from app.tasks.models import Task, TaskRound, UnitTasks
from app.tasks.sites import Site, sites_of

Place = tuple[str, str, float | None, float | None, Site]
"""Task, region, latitude, longitude and site."""
_IS_TAKEN = Holding.live & Holding.is_published()


def pending_workloads(db: Session, tasks: Sequence[Task]) -> dict[str, dict[str, int]]:
    """Units per region, for those of the tasks that have any."""
    held: dict[str, Counter[str]] = defaultdict(Counter)
    for batch in batches(task.id for task in tasks if not task.for_summaries):
        query = select(Holding.task_id, Holding.region, func.count()).where(_IS_TAKEN, Holding.task_id.in_(batch))
        for task_id, region, units in db.execute(query.group_by(Holding.task_id, Holding.region)):
            held[task_id][region] = units
    left = {task.id: Counter[str]() if task.for_summaries else Counter(task.workload) - held[task.id] for task in tasks}
    for cell in open_cells(db, [task for task in tasks if task.for_summaries]).values():
        left[cell.task_id][cell.limits.region] += cell.limits.missing
    return {task_id: dict(units) for task_id, units in left.items() if units}


def with_pending_work(db: Session, tasks: Sequence[Task]) -> set[str]:
    """Like `pending_workloads`, from an index alone. Their round must have no draft."""
    taken: dict[str, int] = {}
    for batch in batches(task.id for task in tasks if not task.for_summaries):
        query = select(Holding.task_id, func.count()).where(Holding.live, Holding.task_id.in_(batch))
        taken.update(db.execute(query.group_by(Holding.task_id)).all())
    of_rows = {
        task.id for task in tasks if not task.for_summaries and taken.get(task.id, 0) < sum(task.workload.values())
    }
    return of_rows | pending_workloads(db, [task for task in tasks if task.for_summaries]).keys()


def held_numbers(db: Session, task_ids: Collection[str]) -> dict[str, set[int]]:
    """By task, the numbers of the unit tasks that are not pending."""
    held: dict[str, set[Any]] = defaultdict(set)
    for batch in batches(task_ids):
        query = select(Holding.task_id, Holding.unit_number).where(_IS_TAKEN, Holding.task_id.in_(batch))
        for task_id, number in db.connection().execute(query.where(Holding.unit_number.is_not(None))):
            held[task_id].add(number)
    return held


def places_of(db: Session, *which: ColumnElement[bool]) -> Iterator[tuple[str, Place]]:
    """Each of these holdings' id, and its place."""
    columns = (Holding.id, Holding.task_id, Holding.region, Holding.lat, Holding.lon, Holding.at_spot)
    found = db.execute(select(*columns, Holding.unit_number).where(*which)).all()
    for (key, task_id, region, lat, lon, at_spot, _), site in zip(found, sites_of(db, found), strict=True):
        yield key, (task_id, region, lat, lon, site) if at_spot else (task_id, region, None, None, site)


def pending_for(db: Session, round_: Round, holding_ids: Collection[str]) -> dict[str, int]:
    """For readings that hold no unit task: the number of one that is pending at its place, while any are left.

    A repeating task has nothing to fill in a round that did not run it.
    """
    run_in_this_round = select(TaskRound.task_id).filter_by(round_id=round_.id)
    can_fill = Holding.task_id.in_(select(Task.id).where(~Task.repeat | Task.id.in_(run_in_this_round)))
    waiting: dict[Place, list[str]] = defaultdict(list)
    for batch in batches(holding_ids):
        for key, place in places_of(db, among(db, Holding.id, batch), can_fill):
            waiting[place].append(key)
    numbers: dict[str, int] = {}
    for place, pending in _at_each_place(db, {task_id for task_id, *_ in waiting}):
        numbers.update(zip(waiting.get(place, ()), pending, strict=False))
    return numbers


def fill(db: Session, numbers: Iterable[tuple[str, int]]) -> None:
    """Gives each of these readings the unit task of that number, unless it has been withdrawn meanwhile."""
    rows = ((key, number, True) for key, number in numbers)
    update_rows(db, Holding, ("id", "unit_number", "live"), rows, Holding.status == HoldingStatus.DONE)


def _at_each_place(db: Session, task_ids: Collection[str]) -> Iterator[tuple[Place, Iterator[int]]]:
    held = held_numbers(db, task_ids)
    for batch in batches(task_ids):
        places = db.connection().execute(select(UnitTasks.__table__).where(UnitTasks.task_id.in_(batch)))
        for task_id, first, units, region, lat, lon, site, label in places:
            numbers = filterfalse(held[task_id].__contains__, range(first, first + units))
            yield (task_id, region, lat, lon, Site(site, label)), numbers
