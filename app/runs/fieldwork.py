"""What a plan will be like in the street: how far its holders walk, and how much of it tends to come back."""

import random
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from statistics import median

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation import Profile
from app.assignments import dealing
from app.assignments.pay import most_added
from app.core import money
from app.geo import walks
from app.rounds.models import Round
from app.runs.parts import Snapshot, SolvedPart, SummaryPlan
from app.runs.schemas import Travel
from app.tasks.models import Task

_PEOPLE_SAMPLED = 200
_ROUNDS_REMEMBERED = 5


def travel_of(db: Session, snapshot: Snapshot, solved: Sequence[SolvedPart], visits: Profile) -> Travel | None:
    """From a trial deal. Publishing deals again, by chance, with much the same result."""
    rates, already_recruited = snapshot.rates, snapshot.recruited
    stops: dict[str, dict[str, list[walks.Position | None]]] = defaultdict(lambda: defaultdict(list))
    for each in solved:
        tasks = [db.get_one(Task, demand.task_id) for demand in each.part.demands]
        if all(task.precision == "region" for task in tasks):
            continue
        if not each.part.for_summaries:
            for key, by_region in dealing.deal(db, tasks, each.publishable.assignments, visits).items():
                for region, units in by_region.items():
                    stops[key][region] += (unit.spot for unit in units)
        elif isinstance(each.plan, SummaryPlan):
            cells = {cell.id: cell for cell in snapshot.cells[each.part.number]}
            for key, by_cell in each.plan.cells.items():
                for cell_id, count in by_cell.items():
                    at = cells[cell_id]
                    stops[key][at.region] += [None if at.lat is None or at.lon is None else (at.lat, at.lon)] * count
    sample = random.sample(sorted(stops), min(len(stops), _PEOPLE_SAMPLED))
    if not sample:
        return None
    routes = [walks.route(list(stops[key].values())) for key in sample]
    walked = [sum(walk.km for walk in route.walks.values()) for route in routes]
    pay = sum(
        most_added(rates, sum(map(len, stops[key].values())), already_recruited=key in already_recruited)
        for key in sample
    )
    return Travel(
        walk_km=round(median(walked), 1),
        route_km=round(median(route.km for route in routes), 1),
        pay_per_km=money.rounded(Fraction(pay) / Fraction(sum(walked)), rates.currency) if sum(walked) > 0.01 else None,
    )


def share_released_before(db: Session, campaign_id: str) -> float | None:
    closed = select(Round.report).where(Round.campaign_id == campaign_id, Round.published_at.is_not(None))
    latest = closed.where(Round.report.is_not(None)).order_by(Round.number.desc()).limit(_ROUNDS_REMEMBERED)
    reports = [report for report in db.scalars(latest) if report]
    assigned = sum(report["assigned"] for report in reports)
    return min(sum(report["released"] for report in reports) / assigned, 1) if assigned else None
