"""A round opens when there is work, has idle work reclaimed, is topped up while some is left, and closes."""

import random
from collections.abc import Collection
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Any

from sqlalchemy import ColumnElement, Row, case, func, select
from sqlalchemy.orm import Session

from app.assignments import reclaiming
from app.assignments.models import Assignment, Holding
from app.assignments.pending import pending_workloads
from app.campaigns import service as campaigns
from app.campaigns.models import Campaign
from app.core import clock
from app.core.bulk import among, batches
from app.core.database import Database
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.runs import service as runs
from app.runs.models import Run
from app.runs.schemas import RunIn
from app.tasks import service as tasks
from app.tasks.models import Task
from app.workflows.closing import request_close

RUNS_PER_ROUND = 10
RUNS_PER_IDLE_PERIOD = 3
_LOOKED_INTO_AT_ONCE = 10

Timing = Row[*tuple[Any, ...]]


class Step(Enum):
    CLOSE = auto()
    RECLAIM = auto()
    RUN = auto()


def campaigns_due(db: Session) -> list[str]:
    """Those that may have a step to take. It takes a few queries, however many campaigns are idle."""
    steps = {timing.id: step for timing in _timings(db) if (step := _step_by_the_clock(timing))}
    to_run = [key for key, step in steps.items() if step is Step.RUN]
    return [*(key for key, step in steps.items() if step is not Step.RUN), *_with_work_left(db, to_run)]


def take_next_step(database: Database, campaign_id: str) -> None:
    with database.session(write=False) as db:
        if not _next_step(db, campaign_id):
            return  # without having taken the campaign's lock
    with database.session() as db:
        campaigns.locked(db, campaign_id)
        match _next_step(db, campaign_id):
            case Step.CLOSE, timing:
                request_close(db, None, timing.round_id)
            case Step.RECLAIM, timing:
                reclaiming.reclaim(db, None, timing.round_id, timedelta(days=timing.idle_days))
            case Step.RUN, _:
                runs.start(db, None, campaign_id, RunIn())


def _next_step(db: Session, campaign_id: str) -> tuple[Step, Timing] | None:
    for timing in _timings(db, Campaign.id == campaign_id):
        step = _step_by_the_clock(timing)
        if step and (step is not Step.RUN or pending_workloads(db, tasks.wanting_work(db, campaign_id))):
            return step, timing
    return None


def _timings(db: Session, *which: ColumnElement[bool]) -> list[Timing]:
    """Of the campaigns that have an open round with a time to keep, or a schedule and a task but no round."""
    its_runs = select(func.max(Run.created_at)).where(Run.campaign_id == Campaign.id)
    is_running = select(Run.id).where(Run.campaign_id == Campaign.id, Run.ended_at.is_(None)).exists()
    unchecked = (Assignment.round_id == Round.id) & ~Assignment.checked_for_idleness
    quiet_since = select(func.min(Assignment.active_at)).where(unchecked).scalar_subquery()
    has_times = Round.close_at.is_not(None) | Campaign.idle_days.is_not(None) | Campaign.round_days.is_not(None)
    has_work = select(Task.id).where(Task.campaign_id == Campaign.id, Task.wants_work()).exists()
    query = (
        select(
            *(Campaign.id, Campaign.round_days, Campaign.idle_days),
            *(Round.id.label("round_id"), Round.status, Round.opened_at, Round.close_at, Round.reclaimed_at),
            *(its_runs.scalar_subquery().label("last_run"), is_running.label("is_running")),
            case((Campaign.idle_days.is_not(None), quiet_since)).label("quiet_since"),
        )
        .outerjoin_from(Campaign, Round, (Round.campaign_id == Campaign.id) & Round.closed_at.is_(None))
        .where(Campaign.ended_at.is_(None), has_times, *which)
        .where((Round.status == RoundStatus.OPEN) | (Round.id.is_(None) & Campaign.round_days.is_not(None) & has_work))
    )
    return list(db.connection().execute(query))


def _step_by_the_clock(timing: Timing) -> Step | None:
    """A run also needs pending work."""
    if timing.round_id is None:
        return Step.RUN
    now, closes_at = clock.now(), rounds.closes_at(timing, timing.round_days)
    if closes_at and now >= closes_at:
        return Step.CLOSE
    if timing.quiet_since and now - timing.quiet_since >= timedelta(days=timing.idle_days):
        return Step.RECLAIM
    return Step.RUN if _is_time_to_top_up(timing, now, closes_at) else None


def _is_time_to_top_up(timing: Timing, now: datetime, closes_at: datetime | None) -> bool:
    """Runs are spaced out, because people fall idle one at a time and an admin may have to review each run."""
    last_run: datetime = timing.last_run or timing.opened_at
    if timing.round_days:
        interval = timedelta(days=timing.round_days) / RUNS_PER_ROUND
    elif timing.idle_days and timing.reclaimed_at and timing.reclaimed_at > last_run:
        interval = timedelta(days=timing.idle_days) / RUNS_PER_IDLE_PERIOD
    else:
        return False
    leaves_time_to_work = closes_at is None or now <= closes_at - interval
    return last_run + interval <= now and leaves_time_to_work and not timing.is_running


def _with_work_left(db: Session, campaign_ids: Collection[str]) -> list[str]:
    """Those with a unit task that nobody holds, and a few of those whose cells could yet be short of people.

    That happens only after an erasure or a rise in `summary_crowd`, and takes a look at every cell to find out.
    """
    holders = select(func.count(Holding.unit_number)).where(
        Holding.task_id == Task.id, Holding.live, Holding.is_published()
    )
    wanting = select(Task.campaign_id, Task.workload, Task.summary_crowd, holders.scalar_subquery())
    with_unheld, with_cells = set(), set()
    for batch in batches(campaign_ids):
        found = db.connection().execute(wanting.where(Task.wants_work(), among(db, Task.campaign_id, batch)))
        for campaign_id, workload, summary_crowd, held in found:
            if held < sum(workload.values()):
                with_unheld.add(campaign_id)
            elif summary_crowd:
                with_cells.add(campaign_id)
    doubtful = sorted(with_cells - with_unheld)
    return [*sorted(with_unheld), *random.sample(doubtful, min(len(doubtful), _LOOKED_INTO_AT_ONCE))]
