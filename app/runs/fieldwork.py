"""What a plan will be like in the street: how far its holders walk, and how much of it tends to come back."""

import random
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from statistics import median

from sqlalchemy import select
from sqlalchemy.orm import Session, load_only

from app.allocation import Profile
from app.assignments.dealing import deal
from app.assignments.pay import most_added
from app.core import money
from app.core.bulk import among
from app.geo import walks
from app.rounds.models import Round
from app.runs.parts import Snapshot, SolvedPart, SummaryPlan
from app.runs.schemas import Travel
from app.tasks.models import Task

_PEOPLE_SAMPLED = 200
_ROUNDS_REMEMBERED = 5


def travel_of(db: Session, snapshot: Snapshot, solved: Sequence[SolvedPart], visits: Profile) -> Travel | None:
    """From a trial deal. Publishing deals again, by chance, with much the same result."""
    at_spots = [each for each in solved if any(task.precision == "spot" for task in _tasks_of(db, each))]
    holders = sorted({key for each in at_spots for key in each.publishable.assignments})
    sample = set(random.sample(holders, min(len(holders), _PEOPLE_SAMPLED)))
    if not sample:
        return None
    stops: dict[str, dict[str, list[walks.Position | None]]] = defaultdict(lambda: defaultdict(list))
    for each in at_spots:
        if not each.part.for_summaries:
            for key, units in deal(db, _tasks_of(db, each), each.publishable.assignments, visits, only=sample).items():
                for _, region, _, lat, lon, _ in units:
                    stops[key][region].append(_spot(lat, lon))
        elif isinstance(each.plan, SummaryPlan):
            cells = {cell.id: cell for cell in snapshot.cells[each.part.number]}
            for key in sample & each.plan.cells.keys():
                for cell_id, count in each.plan.cells[key].items():
                    at = cells[cell_id]
                    stops[key][at.region] += [_spot(at.lat, at.lon)] * count
    if not stops:
        return None
    rates, already_recruited = snapshot.rates, snapshot.recruited
    routes = [walks.route(list(stops[key].values())) for key in stops]
    walked = [sum(walk.km for walk in route.walks.values()) for route in routes]
    pay = sum(
        most_added(rates, sum(map(len, stops[key].values())), already_recruited=key in already_recruited)
        for key in stops
    )
    return Travel(
        walk_km=round(median(walked), 1),
        route_km=round(median(route.km for route in routes), 1),
        pay_per_km=money.rounded(Fraction(pay) / Fraction(sum(walked)), rates.currency) if sum(walked) > 0.01 else None,
    )


def _spot(lat: float | None, lon: float | None) -> walks.Position | None:
    return None if lat is None or lon is None else (lat, lon)


def _tasks_of(db: Session, solved: SolvedPart) -> list[Task]:
    ids = [demand.task_id for demand in solved.part.demands]
    query = select(Task).where(among(db, Task.id, ids)).options(load_only(Task.precision, Task.hours, Task.workload))
    tasks = {task.id: task for task in db.scalars(query)}
    return [tasks[key] for key in ids]


def share_released_before(db: Session, campaign_id: str) -> float | None:
    closed = select(Round.report).where(Round.campaign_id == campaign_id, Round.published_at.is_not(None))
    latest = closed.where(Round.report.is_not(None)).order_by(Round.number.desc()).limit(_ROUNDS_REMEMBERED)
    reports = [report for report in db.scalars(latest) if report]
    assigned = sum(report["assigned"] for report in reports)
    return min(sum(report["released"] for report in reports) / assigned, 1) if assigned else None
