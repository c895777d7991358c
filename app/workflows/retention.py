"""`retention_days`: erasing people who have stopped coming, and the uploads of rounds that closed long ago."""

import time
from datetime import datetime, timedelta

from sqlalchemy import Select, func, select, update
from sqlalchemy.orm import Session, aliased

from app.assignments.models import Holding
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import clock
from app.core.database import Database
from app.core.locks import Lock, lock
from app.flags import service as flags
from app.flags.models import Flag
from app.participants.models import Participant
from app.rounds.models import Round, RoundStatus
from app.workflows import erasure

_SECONDS_IN_A_SWEEP = 5
_HOLDINGS_AT_ONCE = 5000


def campaigns_due(db: Session) -> list[str]:
    seen = select(func.min(Participant.seen_at)).where(Participant.campaign_id == Campaign.id)
    closed = select(func.min(Round.closed_at)).where(Round.campaign_id == Campaign.id, ~Round.uploads_deleted)
    oldest = select(
        Campaign.id,
        Campaign.retention_days,
        seen.where(Participant.erased_at.is_(None)).scalar_subquery(),
        closed.scalar_subquery(),
    )
    found = db.connection().execute(oldest.where(~Campaign.deleting, Campaign.retention_days.is_not(None)))
    now = clock.now()
    return [key for key, days, *times in found if days and any(at and now - at > timedelta(days) for at in times)]


def enforce(database: Database, campaign_id: str) -> None:
    """In short transactions, and only for a few seconds. The next sweep takes up what is left."""
    stop_at = time.monotonic() + _SECONDS_IN_A_SWEEP
    for due, remove in ((_inactive_people, _erase_if_inactive), (_rounds_to_empty, _delete_some_uploads)):
        while time.monotonic() < stop_at:
            with database.session(write=False) as db:
                key = db.scalar(due(campaign_id, _cutoff(db, campaign_id)).limit(1))
            if key is None:
                break
            with database.session() as db:
                remove(db, campaign_id, key)


def due_under(db: Session, campaign_id: str, days: float) -> tuple[int, int]:
    """How many people and rounds would be due at once."""
    cutoff = clock.now() - timedelta(days=days)
    people, rounds = (
        db.scalars(select(func.count()).select_from(due(campaign_id, cutoff).subquery())).one()
        for due in (_inactive_people, _old_rounds)
    )
    return people, rounds


def _cutoff(db: Session, campaign_id: str) -> datetime:
    campaign = db.get_one(Campaign, campaign_id)
    if campaign.retention_days is None:  # lifted since the sweep began
        return campaign.created_at
    return clock.now() - timedelta(days=campaign.retention_days)


def _inactive_people(campaign_id: str, cutoff: datetime) -> Select[str]:
    return select(Participant.id).filter_by(campaign_id=campaign_id, erased_at=None).where(Participant.seen_at < cutoff)


def _old_rounds(campaign_id: str, cutoff: datetime) -> Select[str]:
    return select(Round.id).filter_by(campaign_id=campaign_id, uploads_deleted=False).where(Round.closed_at < cutoff)


def _rounds_to_empty(campaign_id: str, cutoff: datetime) -> Select[str]:
    """None during a close, which may be releasing a reading that one of them withheld."""
    closing = select(aliased(Round)).filter_by(campaign_id=campaign_id, status=RoundStatus.CLOSING)
    return _old_rounds(campaign_id, cutoff).where(~closing.exists())


def _erase_if_inactive(db: Session, campaign_id: str, participant_id: str) -> None:
    lock(db, Lock.USER, participant_id, in_campaign=campaign_id)
    if db.scalar(_inactive_people(campaign_id, _cutoff(db, campaign_id)).filter_by(id=participant_id)):
        audit.record(db, None, "participant.expired", participant_id, campaign_id)
        erasure.remove(db, db.get_one(Participant, participant_id))


def _delete_some_uploads(db: Session, campaign_id: str, round_id: str) -> None:
    """With them goes the record of who held which unit, which would still say who took a released reading."""
    lock(db, Lock.CAMPAIGN, campaign_id)
    if not db.scalar(_rounds_to_empty(campaign_id, _cutoff(db, campaign_id)).filter_by(id=round_id)):
        return
    linked = select(Holding.id).where(Holding.round_id == round_id, Holding.participant_id.is_not(None))
    if holdings := db.scalars(linked.limit(_HOLDINGS_AT_ONCE)).all():
        erasure.forget_holdings(db, campaign_id, Holding.id.in_(holdings))
    else:
        flags.forget_evidence(db, Flag.round_id == round_id)
        db.execute(update(Round).filter_by(id=round_id).values(uploads_deleted=True))
        audit.record(db, None, "round.uploads_deleted", round_id, campaign_id)
