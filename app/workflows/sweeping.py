"""By the clock, lost jobs are announced again, work is reclaimed, rounds run and close, and old data is deleted."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import structlog
from sqlalchemy import func, select

from app.campaigns.models import Campaign
from app.core import clock, jobs, logs
from app.core.database import Database
from app.events.service import delete_old_events
from app.flags.checking import queue_due_checks
from app.media.removal import start_photo_sweep
from app.notifications.sending import plan_notifying
from app.rounds.models import Round
from app.runs import snapshots
from app.runs.models import Run
from app.tasks.news import record_expiries
from app.workflows import retention, schedule

_SCHEDULE_TIMES = (
    Round.opened_at,
    Round.published_at,
    Round.closed_at,
    Round.reclaimed_at,
    Round.flags_checked_at,
    Run.created_at,
    Run.solved_at,
    Run.ended_at,
)

log = structlog.get_logger()


def sweep(database: Database) -> None:
    """Keeps no state, so any number of sweeps may overlap or be lost. A step that fails holds up no other."""
    steps = [_announce_lost_jobs, plan_notifying]
    if clock.watch.is_steady():  # what these do can't be undone
        steps += [
            _correct_future_times,
            _keep_schedules,
            queue_due_checks,
            _delete_an_old_snapshot,
            start_photo_sweep,
            _enforce_retention,
            record_expiries,
            delete_old_events,
        ]
    for step in (*steps, Database.empty_log):
        with _logging_failure(step=step.__name__.lstrip("_")):
            step(database)


@contextmanager
def _logging_failure(**details: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logs.report_failure("sweep_step_failed", error, **details)


def _announce_lost_jobs(database: Database) -> None:
    with database.session() as db:
        jobs.announce_again(db, after=timedelta(seconds=3 * database.settings.sweep_seconds))


def _correct_future_times(database: Database) -> None:
    """Those written while the clock was ahead. Rounds, top-ups and jobs would otherwise wait for them to come."""
    with database.session() as db:
        now = clock.now()
        if now < (db.scalar(select(func.min(Campaign.created_at))) or now):
            return  # it is the clock that is behind, as after a flat battery
        corrected = jobs.bring_back_from_future(db, timedelta(seconds=database.settings.job_lease_seconds))
        for column in _SCHEDULE_TIMES:
            ahead = db.scalars(select(column.class_).where(column > now + clock.SKEW).order_by(column.desc())).all()
            for place, row in enumerate(ahead):
                setattr(row, column.key, now - timedelta(microseconds=place))  # which keeps their order
            corrected += len(ahead)
    if corrected:
        log.warning("clock_was_ahead", corrected=corrected)


def _delete_an_old_snapshot(database: Database) -> None:
    snapshots.delete_one_ended_before(database, clock.now() - timedelta(days=database.settings.snapshot_days))


def _enforce_retention(database: Database) -> None:
    with database.session(write=False) as db:
        due = retention.campaigns_due(db)
    for campaign_id in due:
        with _logging_failure(step="enforce_retention", campaign_id=campaign_id):
            retention.enforce(database, campaign_id)


def _keep_schedules(database: Database) -> None:
    with database.session(write=False) as db:
        due = schedule.campaigns_due(db)
    for campaign_id in due:
        with _logging_failure(step="keep_schedules", campaign_id=campaign_id):
            schedule.take_next_step(database, campaign_id)
