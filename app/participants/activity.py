"""Noting that a participant looked for work, which keeps `retention_days` from erasing them, as any change does."""

from datetime import datetime, timedelta
from functools import partial

from fastapi import Request
from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session
from starlette.background import BackgroundTask

from app.campaigns.models import Campaign
from app.core import clock
from app.core.prebuilt import Prebuilt
from app.core.slots import in_session
from app.participants.models import Participant

_AT_MOST_EVERY = timedelta(hours=1)
_LAST_SEEN = Prebuilt(
    select(Participant.seen_at, Campaign.retention_days)
    .join_from(Participant, Campaign)
    .where(Participant.id == bindparam("person"))
)
_NOTE = Prebuilt(
    update(Participant)
    .where(Participant.id == bindparam("person"), Participant.erased_at.is_(None))
    .values(seen_at=bindparam("now"))
)


def is_worth_noting(seen_at: datetime, retention_days: float | None) -> bool:
    """An open page asks every minute, and reading should seldom cost a write."""
    every = min(_AT_MOST_EVERY, timedelta(days=retention_days) / 10) if retention_days else _AT_MOST_EVERY
    return seen_at <= clock.now() - every


def is_look_worth_noting(db: Session, participant_id: str) -> bool:
    last = _LAST_SEEN.first(db, person=participant_id)
    return last is not None and is_worth_noting(*last)


def noting_the_look(request: Request, participant_id: str) -> BackgroundTask:
    """For after the answer, which must not wait for others to finish writing."""
    return BackgroundTask(in_session, request, partial(_NOTE.run, person=participant_id, now=clock.now()), write=True)
