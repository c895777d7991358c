"""What each cell of a summary task still needs, given who holds or has done its units."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation.summaries import Cell
from app.assignments.models import Holding, HoldingStatus
from app.tasks.models import Task, UnitTasks


@dataclass(frozen=True, slots=True)
class OpenCell:
    limits: Cell
    task_id: str
    first: int
    """The number of its first unit task, which names the cell within its task."""
    free_numbers: Iterator[int]


@dataclass
class _Holders:
    waiting: Counter[str] = field(default_factory=Counter)
    """Each person's units that are held or done, and not yet in a summary."""
    summarised: Counter[str] = field(default_factory=Counter)
    """Those of people who have left are under an empty id."""


def open_cells(db: Session, tasks: Sequence[Task]) -> dict[str, OpenCell]:
    """By the id of their `limits`, in the order of the tasks."""
    return {cell.limits.id: cell for task in tasks for cell in _of_task(db, task)}


def _of_task(db: Session, task: Task) -> Iterator[OpenCell]:
    assert task.summary_crowd
    holders: dict[int | None, _Holders] = defaultdict(_Holders)
    taken: set[int | None] = set()
    held = select(Holding.cell, Holding.participant_id, Holding.status, Holding.unit_number).filter_by(task_id=task.id)
    late = held.where(Holding.status == HoldingStatus.DONE, ~Holding.live, ~Holding.is_held_back())
    for query, is_live in ((held.where(Holding.live, Holding.is_published()), True), (late, False)):
        for first, person, status, number in db.connection().execute(query):
            kind = holders[first].summarised if status == HoldingStatus.RELEASED else holders[first].waiting
            kind[person or ""] += 1
            taken.add(number if is_live else None)

    nobody = _Holders()
    places = select(UnitTasks.first, UnitTasks.units, UnitTasks.region, UnitTasks.lat, UnitTasks.lon)
    for first, units, region, lat, lon in db.execute(places.filter_by(task_id=task.id).order_by(UnitTasks.first)):
        needs = _needs(units, task.summary_crowd, holders.get(first, nobody), at_spot=lat is not None)
        if (limits := Cell(f"{task.id}/{first}", region, *needs, lat, lon)).missing > 0:
            yield OpenCell(limits, task.id, first, filterfalse(taken.__contains__, range(first, first + units)))


def _needs(units: int, crowd: int, holders: _Holders, *, at_spot: bool) -> tuple[int, int, int, Mapping[str, int]]:
    """The units and the people that are missing, the most for one person, and what counts against that."""
    remaining = units - holders.summarised.total()
    if holders.summarised and remaining < crowd:
        return 0, 0, 1, {}  # too few for another summary
    people_needed = max(crowd - len(holders.waiting), 0)
    most_each, most_ever = (1, 1) if at_spot else (max(remaining // crowd, 1), max(units // crowd, 1))
    counts = dict(holders.waiting)
    for person, earlier in holders.summarised.items():
        if person and (beyond := most_each - (most_ever - earlier)) > 0:
            counts[person] = counts.get(person, 0) + beyond
    # A cell needs more than its units only if the campaign's `summary_crowd` was raised after it was laid out.
    return max(remaining - holders.waiting.total(), people_needed), people_needed, most_each, counts
