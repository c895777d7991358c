"""The slow job that sends a campaign's notifications. No transaction is open while it waits for a push service."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from enum import Enum, auto
from typing import Any

import structlog
from sqlalchemy import Row, delete, select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.core import clock, jobs, outbound, tokens
from app.core.claims import Claim, ClaimLost, Handler
from app.core.database import Database
from app.core.jobs import Job
from app.core.settings import Settings
from app.core.tokens import Token
from app.notifications import web_push
from app.notifications.models import Subscription
from app.notifications.news import News, in_campaign
from app.notifications.texts import Kind

LOOK_EVERY = timedelta(minutes=1)
MOST_FAILURES = 30
_LONGEST_WAIT = timedelta(hours=6)
_PAGE = 100
_AT_ONCE = 16

Untold = Row[*tuple[Any, ...]]

log = structlog.get_logger()


class Outcome(Enum):
    SENT = auto()
    FAILED = auto()
    GONE = auto()


def plan_notifying(database: Database) -> None:
    """Each campaign that has subscribers always has one job that is running or will be due within `LOOK_EVERY`."""
    has_subscribers = select(Subscription.id).where(Subscription.campaign_id == Campaign.id).exists()
    has_job = select(Job.id).where(Job.kind == "notify", Job.subject_id == Campaign.id).exists()
    unplanned = select(Campaign.id).where(has_subscribers, ~has_job)
    with database.session(write=False) as db:
        if db.scalar(unplanned.limit(1)) is None:
            return
    with database.session() as db:
        for campaign_id in db.scalars(unplanned).all():
            jobs.enqueue_slow(db, "notify", campaign_id, after=LOOK_EVERY)


def _notify(claim: Claim) -> None:
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        for kind in Kind:
            last_id: str | None = ""
            while last_id is not None:
                while _must_give_way(claim.database):
                    time.sleep(0.5)
                last_id = _send_page(claim, threads, kind, last_id)
    with claim.finishing():
        pass


def _must_give_way(database: Database) -> bool:
    """Without Redis, runs and closes share this process, and sixteen busy threads would slow them severalfold."""
    if database.broker:
        return False
    running = select(Job.id).where(jobs.in_lane("main"), jobs.is_running())
    with database.session(write=False) as db:
        return db.scalar(running.limit(1)) is not None


def _send_page(claim: Claim, threads: ThreadPoolExecutor, kind: Kind, after_id: str) -> str | None:
    """The last subscription's id, if there may be more. Each page is asked for afresh, so that it is still true."""
    with claim.database.session(write=False) as db:
        campaign = db.get(Campaign, claim.subject_id)
        if campaign is None or (news := in_campaign(db, campaign).get(kind)) is None:
            return None
        is_signed_in = select(Token.id).where(Token.id == Subscription.token_id, tokens.is_live()).exists()
        may_be_tried = Subscription.retry_at.is_(None) | (Subscription.retry_at <= clock.now())
        query = news.untold.where(Subscription.campaign_id == campaign.id, Subscription.id > after_id)
        page = db.execute(query.where(is_signed_in, may_be_tried).order_by(Subscription.id).limit(_PAGE)).all()
        key = web_push.private_key(db)
    if not page:
        return None

    pushes = [threads.submit(_send, news, key, claim.database.settings, row) for row in page]
    while wait(pushes, timeout=0.1).not_done:
        if _must_give_way(claim.database):
            while len(pushes) > 1 and pushes[-1].cancel():
                pushes.pop()
            break
    outcomes = [push.result() for push in pushes]
    with claim.database.session() as db:
        _record(db, news, {row[0].id: (row[1], outcome) for row, outcome in zip(page, outcomes, strict=False)})
        if not claim.update(db, error=None):
            raise ClaimLost
    log.info("pushes_sent", **{outcome.name.lower(): outcomes.count(outcome) for outcome in Outcome})
    return None if len(outcomes) == len(page) < _PAGE else page[len(outcomes) - 1][0].id


def _send(news: News, key: bytes, settings: Settings, untold: Untold) -> Outcome:
    subscription, _, active_at = untold
    try:
        status = web_push.push(subscription, news.kind, news.expires_at(active_at), key, settings)
    except outbound.CallFailed:
        return Outcome.FAILED
    return Outcome.SENT if 200 <= status < 300 else Outcome.GONE if status in (404, 410) else Outcome.FAILED


def _record(db: Session, news: News, results: dict[str, tuple[object, Outcome]]) -> None:
    """A row that is locked is being deleted or renewed. Waiting for it could deadlock with an erasure."""
    still_there = select(Subscription).where(Subscription.id.in_(results)).with_for_update(skip_locked=True)
    dead = []
    for subscription in db.scalars(still_there).all():
        occasion, outcome = results[subscription.id]
        if outcome is Outcome.SENT:
            setattr(subscription, news.told.key, occasion)
            subscription.failures, subscription.retry_at = 0, None
        elif outcome is Outcome.GONE or subscription.failures + 1 >= MOST_FAILURES:
            dead.append(subscription.id)
        else:
            subscription.retry_at = clock.now() + min(timedelta(minutes=2**subscription.failures), _LONGEST_WAIT)
            subscription.failures += 1
    db.execute(delete(Subscription).where(Subscription.id.in_(dead)))


def _leave_to_the_next_job(db: Session, campaign_id: str, reason: str) -> None:
    pass


NOTIFY = Handler(_notify, _leave_to_the_next_job, waits=())
