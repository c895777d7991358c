"""A round's readings as the rules see them, a few people at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import ColumnElement, case, select
from sqlalchemy.orm import Session, load_only

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core.bulk import among, batches
from app.flags.rules import Taken
from app.readings.models import Reading
from app.rounds.models import Round
from app.tasks.models import Task, TaskRound

PEOPLE_AT_ONCE = 200

_COUNTS = Holding.status.in_((HoldingStatus.DONE, HoldingStatus.RELEASED))


def readings_of(db: Session, round_: Round, *which: ColumnElement[bool]) -> Iterator[list[Taken]]:
    its_tasks = select(Task).join(TaskRound).where(TaskRound.round_id == round_.id)
    tasks = {task.id: task for task in db.scalars(its_tasks.options(load_only(Task.radius_m, Task.fields)))}
    wordy = [key for key, task in tasks.items() if any(field["type"] == "text" for field in task.fields)]
    its_assignment = (Assignment.round_id == Holding.round_id) & (Assignment.participant_id == Holding.participant_id)
    query = (
        select(
            *(Holding.id, Assignment.participant_id, Holding.task_id, Holding.region, Holding.at_spot, Holding.lat),
            *(Holding.lon, Holding.handed_out_at, Reading.taken_at, Assignment.active_at),
            case((~among(db, Holding.task_id, wordy), Reading.values)),
        )
        .join_from(Holding, Reading)
        .join(Assignment, its_assignment)
        .where(Holding.round_id == round_.id, _COUNTS, *which)
        .order_by(Holding.id)
    )
    first_handed_out = round_.published_at or round_.opened_at
    recruits = select(Assignment.participant_id).filter_by(round_id=round_.id).where(Assignment.units_done > 0)
    for people in batches(db.scalars(recruits.order_by(Assignment.participant_id)).all(), PEOPLE_AT_ONCE):
        rows = db.connection().execute(query.where(among(db, Holding.participant_id, people))).all()
        tasks |= {key: db.get_one(Task, key) for key in {row.task_id for row in rows} - tasks.keys()}
        at_once = min((tasks[row.task_id].readings_at_once for row in rows if row[-1] is None), default=1)
        among_words = _numbers_among_words(db, [row.id for row in rows if row[-1] is None], at_once)
        yield [
            Taken(
                *(key, person, task_id, region, (lat, lon) if at_spot else None, tasks[task_id].radius_m),
                *(handed_out_at or first_handed_out, taken_at, active_at),
                among_words.get(key, {}) if values is None else _numbers_in(values),
            )
            for key, person, task_id, region, at_spot, lat, lon, handed_out_at, taken_at, active_at, values in rows
        ]


def _numbers_among_words(db: Session, unit_ids: list[str], at_once: int) -> dict[str, dict[str, float]]:
    query = select(Reading.holding_id, Reading.values)
    return {
        key: _numbers_in(values)
        for batch in batches(unit_ids, at_once)
        for key, values in db.connection().execute(query.where(among(db, Reading.holding_id, batch)))
    }


def _numbers_in(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: value for name, value in values.items() if type(value) in (int, float)}
