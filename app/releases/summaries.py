"""Releasing figures over several people in place of their rows, at the close of a round."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from statistics import mean, median
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, case, distinct, func, select, update
from sqlalchemy.orm import Session

from app.assignments.models import Holding, HoldingStatus
from app.core.bulk import among, batches, batches_by_size, insert_rows
from app.core.ids import new_id
from app.core.steps import Steps
from app.readings.models import Reading
from app.releases.models import SummarisedReading, Summary
from app.rounds.models import Round
from app.tasks.fields import Summarised, TaskField, Value
from app.tasks.models import Task, UnitTasks

_COLUMNS = (
    "id",
    "task_id",
    "round",
    "cell",
    "region",
    "lat",
    "lon",
    "precision",
    "site",
    "people",
    "readings",
    "values",
)
# A late reading counts towards its cell like any other, but its unit task's number may have gone to someone else.
_MARK_RELEASED = update(Holding).values(
    status=HoldingStatus.RELEASED, live=True, unit_number=case((Holding.live, Holding.unit_number))
)


class Waiting(NamedTuple):
    holding_id: str
    participant_id: str
    region: str
    lat: float
    lon: float
    at_spot: bool
    site: str | None
    values: dict[str, Value]


class Summarising(NamedTuple):
    used: dict[str, Counter[str]]
    """The readings that went into summaries, by task and region."""
    still_waiting: int
    carried_over: int


def release(steps: Steps, round_: Round) -> None:
    """Of every cell that enough different people have measured."""
    with steps.reading() as db:
        people = func.count(distinct(Holding.participant_id))
        cells = select(Holding.task_id, Holding.cell, func.count()).where(*_waiting(round_))
        full = cells.group_by(Holding.task_id, Holding.cell).having(people >= func.min(Task.summary_crowd))
        by_task = defaultdict(list)
        for task_id, cell, readings in db.execute(full):
            by_task[task_id].append((cell, readings))
    for task_id, sizes in by_task.items():
        for batch in batches_by_size(sizes, steps.rows, size=lambda entry: entry[1]):
            with steps.writing() as db:
                _summarise(db, round_, db.get_one(Task, task_id), [cell for cell, _ in batch])


def count(db: Session, round_: Round) -> Summarising:
    """What the round's close has put into summaries, and what it leaves waiting."""
    made = (Summary.round == round_.number, Summary.task_id.in_(_summary_tasks(round_)))
    used: dict[str, Counter[str]] = defaultdict(Counter)
    totals = select(Summary.task_id, Summary.region, func.sum(Summary.readings)).where(*made)
    for task_id, region, readings in db.execute(totals.group_by(Summary.task_id, Summary.region)):
        used[task_id][region] = readings
    is_earlier = Holding.round_id != round_.id
    waiting, waiting_since_earlier = db.execute(
        select(func.count(), func.count().filter(is_earlier)).select_from(Holding).where(*_waiting(round_))
    ).one()
    linked = select(func.count()).select_from(Summary).join(SummarisedReading)
    earlier = linked.join(Holding, Holding.id == SummarisedReading.holding_id).where(*made, is_earlier)
    return Summarising(dict(used), waiting, waiting_since_earlier + db.scalars(earlier).one())


def _summary_tasks(round_: Round) -> Select[str]:
    return select(Task.id).where(Task.campaign_id == round_.campaign_id, Task.summary_crowd.is_not(None))


def _waiting(round_: Round) -> tuple[ColumnElement[bool], ...]:
    in_campaign = (Task.id == Holding.task_id, Task.campaign_id == round_.campaign_id)
    return *in_campaign, Holding.status == HoldingStatus.DONE, Holding.cell.is_not(None), ~Holding.is_held_back()


def _summarise(db: Session, round_: Round, task: Task, cells: Sequence[int | None]) -> None:
    assert task.summary_crowd
    fields, summaries, links = [TaskField(**each) for each in task.fields], [], []
    for cell, readings in _waiting_by_cell(db, task, cells).items():
        if (people := len({reading.participant_id for reading in readings})) >= task.summary_crowd:
            key, at = new_id("sum"), readings[0]
            place = (cell, at.region, at.lat, at.lon, "spot" if at.at_spot else "region", at.site)
            values = summarised(fields, readings, task.summary_crowd)
            summaries.append((key, task.id, round_.number, *place, people, len(readings), values))
            links += [(reading.holding_id, key) for reading in readings]
    insert_rows(db, Summary, _COLUMNS, summaries)
    insert_rows(db, SummarisedReading, ("holding_id", "summary_id"), links)
    for batch in batches(holding_id for holding_id, _ in links):
        db.connection().execute(_MARK_RELEASED.where(among(db, Holding.id, batch)))


def summarised(fields: Sequence[TaskField], readings: Sequence[Waiting], crowd: int) -> dict[str, Any]:
    """Each person has one vote, so neither many readings nor a wild one can move a median."""
    found: dict[str, Any] = {}
    for field in fields:
        by_person = defaultdict(list)
        for reading in readings:
            if field.name in reading.values:
                by_person[reading.participant_id].append(reading.values[field.name])
        if len(by_person) < crowd:
            found[field.name] = None
        elif field.kind.summarised is Summarised.AS_NUMBER:
            # As fractions, because the sum of two very large floats is infinite.
            votes = [median(map(Fraction, values)) for values in by_person.values()]
            found[field.name] = {"median": float(median(votes)), "mean": float(mean(votes))}
        else:
            counts = Counter(Counter(values).most_common(1)[0][0] for values in by_person.values())
            found[field.name] = {key: counts[answer] for key, answer in answers_of(field)}
    return found


def answers_of(field: TaskField) -> Iterator[tuple[str, Value]]:
    """Each with its key in a summary's counts."""
    for answer in dict.fromkeys(field.kind.answers(field)):
        yield (str(answer).lower() if isinstance(answer, bool) else str(answer)), answer


def _waiting_by_cell(db: Session, task: Task, cells: Sequence[int | None]) -> Mapping[int, list[Waiting]]:
    """In the order of their random ids, which is what settles a tie between one person's answers."""
    place = (Holding.region, Holding.lat, Holding.lon, Holding.at_spot, UnitTasks.site)
    waiting = (
        select(UnitTasks.first, Holding.id, Holding.participant_id, *place, Reading.values)
        .join_from(Holding, Reading)
        .join(UnitTasks, (UnitTasks.task_id == Holding.task_id) & (UnitTasks.first == Holding.cell))
        .where(Holding.task_id == task.id, Holding.status == HoldingStatus.DONE, ~Holding.is_held_back())
        .where(Holding.cell.in_(cells))
    )
    by_cell = defaultdict(list)
    for row in db.connection().execute(waiting.order_by(Holding.id)):
        by_cell[row.first].append(Waiting._make(row[1:]))
    return by_cell
