"""The unit tasks that nobody holds, and dealing them to the holders of a plan's bundles.

Dealing sees places, bundles and chance, and nothing of who the holders are.
"""

import random
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, filterfalse
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Row, func, select
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile
from app.allocation.checker import disclosure
from app.allocation.plan import units_per_region
from app.allocation.summaries import Work
from app.assignments.cells import OpenCell, open_cells
from app.assignments.models import Holding, HoldingStatus
from app.core.bulk import among, batches, update_rows
from app.geo import stops
from app.rounds.models import Round
from app.tasks.models import Task, TaskRound, UnitTasks
from app.tasks.sites import Site, sites_of

Place = tuple[str, str, float | None, float | None, Site]
"""Task, region, latitude, longitude and site."""
_IS_TAKEN = Holding.live & Holding.is_published()


class Unit(NamedTuple):
    task_id: str
    number: int | None
    """None for padding."""
    lat: float | None
    lon: float | None
    cell: int | None = None

    @property
    def spot(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)


class _Pending(NamedTuple):
    place: Place
    numbers: Iterator[int]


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
    for pending in _pending_at_each_place(db, {task_id for task_id, *_ in waiting}):
        numbers.update(zip(waiting.get(pending.place, ()), pending.numbers, strict=False))
    return numbers


def fill(db: Session, numbers: Iterable[tuple[str, int]]) -> None:
    """Gives each of these readings the unit task of that number, unless it has been withdrawn meanwhile."""
    rows = ((key, number, True) for key, number in numbers)
    update_rows(db, Holding, ("id", "unit_number", "live"), rows, Holding.status == HoldingStatus.DONE)


def deal(
    db: Session, tasks: Sequence[Task], bundles: Mapping[str, Bundle], visits: Profile
) -> dict[str, dict[str, list[Unit]]]:
    """Each holder's units by region. The earlier tasks are served first, and what is not pending is padding."""
    chance = random.Random()  # not from the run's seed: which spot goes to whom must not be repeatable
    needed = units_per_region(bundles)
    decks = _pending_units(db, [task.id for task in tasks], needed, chance)
    if padding := needed - Counter({region: len(deck) for region, deck in decks.items()}):
        causes = _causes_of_padding(decks, visits) or {tasks[0].id: 1.0}
        places = _places(db, causes, padding)
        for region, units in padding.items():
            for task_id in chance.choices(list(causes), list(causes.values()), k=units):
                decks[region].append(chance.choice(places[task_id, region] or [Unit(task_id, None, None, None)]))
    return _as_stops(decks, bundles, tasks)


def deal_cells(cells: Mapping[str, OpenCell], work: Work) -> dict[str, dict[str, list[Unit]]]:
    """Each holder's units by region, for summary work, whose plan already names the places."""
    dealt: dict[str, dict[str, list[Unit]]] = {key: defaultdict(list) for key in work}
    for key, by_cell in work.items():
        for cell_id, units in by_cell.items():
            cell, at = cells[cell_id], cells[cell_id].limits
            numbers = (next(cell.free_numbers, None) for _ in range(units))
            dealt[key][at.region] += (Unit(cell.task_id, number, at.lat, at.lon, cell.first) for number in numbers)
    return dealt


def _as_stops(
    decks: Mapping[str, list[Unit]], bundles: Mapping[str, Bundle], tasks: Sequence[Task]
) -> dict[str, dict[str, list[Unit]]]:
    hours = [str(task.hours) for task in tasks]
    kind_of = {task.id: hours.index(str(task.hours)) for task in tasks}
    holders: dict[str, dict[str, int]] = defaultdict(dict)
    for key, bundle in bundles.items():
        for region, units in bundle.items():
            holders[region][key] = units
    dealt: dict[str, dict[str, list[Unit]]] = {key: {} for key in bundles}
    chance = np.random.default_rng()
    for region, deck in decks.items():
        task_ids, _, lat, lon, _ = zip(*deck, strict=True)
        groups = stops.deal(lat, lon, [kind_of[key] for key in task_ids], list(holders[region].values()), chance)
        for key, group in zip(holders[region], groups, strict=True):
            dealt[key][region] = [deck[index] for index in group.tolist()]
    return dealt


def _causes_of_padding(wanted: Mapping[str, list[Unit]], visits: Profile) -> dict[str, float]:
    """Weights for the tasks whose dealt units are furthest from where people go, since those need the padding."""
    dealt: dict[str, Counter[str]] = defaultdict(Counter)
    for region, deck in wanted.items():
        for task_id, units in Counter(unit.task_id for unit in deck).items():
            dealt[task_id][region] = units
    distance = {task_id: disclosure(units, visits) for task_id, units in dealt.items()}
    furthest = max(distance.values(), default=0)
    return {task_id: dealt[task_id].total() for task_id in dealt if distance[task_id] >= furthest / 2}


def _pending_units(
    db: Session, task_ids: Sequence[str], needed: Mapping[str, int], chance: random.Random
) -> dict[str, list[Unit]]:
    """By region: all that the earlier tasks have pending, and a random part of the one where the need runs out."""
    held, places = held_numbers(db, task_ids), defaultdict(list)
    for row in _unit_tasks(db, task_ids):
        places[row.task_id, row.region].append(row)
    decks: dict[str, list[Unit]] = {region: [] for region in needed}
    for region, deck in decks.items():
        for task_id in task_ids:
            if (missing := needed[region] - len(deck)) and (task_id, region) in places:
                deck += _draw(places[task_id, region], held[task_id], missing, chance)
    return decks


def _draw(
    places: Sequence[Row[*tuple[Any, ...]]], held: Collection[int | None], most: int, chance: random.Random
) -> list[Unit]:
    """A task may have a million units, so only those that can be dealt are built."""
    ends = list(accumulate(place.units for place in places))
    if ends[-1] <= most:
        every = (
            Unit(task_id, number, lat, lon)
            for task_id, first, units, _, lat, lon, *_ in places
            for number in range(first, first + units)
        )
        return [unit for unit in every if unit.number not in held]
    drawn: list[Unit] = []
    for index in chance.sample(range(ends[-1]), min(ends[-1], most + len(held))):
        task_id, first, units, _, lat, lon, *_ = places[at := bisect(ends, index)]
        if (number := first + units - (ends[at] - index)) not in held:
            drawn.append(Unit(task_id, number, lat, lon))
        if len(drawn) == most:
            break
    return drawn


def _pending_at_each_place(db: Session, task_ids: Collection[str]) -> Iterator[_Pending]:
    held = held_numbers(db, task_ids)
    for task_id, first, units, region, lat, lon, site, label in _unit_tasks(db, task_ids):
        numbers = filterfalse(held[task_id].__contains__, range(first, first + units))
        yield _Pending((task_id, region, lat, lon, Site(site, label)), numbers)


def held_numbers(db: Session, task_ids: Collection[str]) -> dict[str, set[int | None]]:
    """By task, the numbers of the unit tasks that are not pending."""
    held = defaultdict(set)
    for batch in batches(task_ids):
        query = select(Holding.task_id, Holding.unit_number).where(_IS_TAKEN, Holding.task_id.in_(batch))
        for task_id, number in db.connection().execute(query):
            held[task_id].add(number)
    return held


def _places(db: Session, task_ids: Collection[str], regions: Collection[str]) -> dict[tuple[str, str], list[Unit]]:
    """By task and region, a unit of padding for each place where the task has work, pending or not."""
    places = defaultdict(list)
    for task_id, _, _, region, lat, lon, *_ in _unit_tasks(db, task_ids):
        if region in regions:
            places[task_id, region].append(Unit(task_id, None, lat, lon))
    return places


def _unit_tasks(db: Session, task_ids: Collection[str]) -> Iterator[Row[*tuple[Any, ...]]]:
    for batch in batches(task_ids):
        yield from db.connection().execute(select(UnitTasks.__table__).where(UnitTasks.task_id.in_(batch)))
