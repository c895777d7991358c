from datetime import datetime, timedelta
from functools import partial
from typing import Any

from sqlalchemy import Row, bindparam, func, select
from sqlalchemy.orm import Session

from app.audit import service as audit
from app.campaigns.communities import CommunityProfiles
from app.campaigns.models import Campaign
from app.core.cache import Cache
from app.core.database import fetch
from app.core.errors import Code, Refusal
from app.core.ids import new_id
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.rounds.models import Round, RoundStatus
from app.rounds.schemas import RoundOut

TERMS = ("privacy_scope", "cost_per_recruit", "pay_per_unit", "currency")

_CURRENT = select(Round).filter_by(campaign_id=bindparam("campaign"), closed_at=None)

_kept: Cache[CommunityProfiles] = Cache(size=64)


def current(db: Session, campaign_id: str) -> Round | None:
    """The round that is open or closing."""
    return db.scalar(_CURRENT, {"campaign": campaign_id})


def locked(db: Session, round_id: str) -> Round:
    """The round, under its campaign's lock."""
    round_ = fetch(db, Round, round_id)
    lock(db, Lock.CAMPAIGN, round_.campaign_id)
    return round_


def open_if_needed(db: Session, actor: audit.Actor, campaign: Campaign) -> Round:
    """The caller holds the campaign's lock."""
    if round_ := current(db, campaign.id):
        if round_.status == RoundStatus.CLOSING:
            raise Refusal(Code.ROUND_CLOSING, "The round is closing. Start the run once it has closed.")
        return round_
    round_ = next_round(db, campaign)
    db.add(round_)
    db.flush()
    audit.record(db, actor, "round.opened", round_.id, campaign.id)
    return round_


def next_round(db: Session, campaign: Campaign) -> Round:
    """Not yet added to the session."""
    last = db.scalar(select(func.max(Round.number)).filter_by(campaign_id=campaign.id)) or 0
    terms = {name: getattr(campaign, name) for name in TERMS}
    return Round(
        id=new_id("rnd"), campaign_id=campaign.id, number=last + 1, status=RoundStatus.OPEN, padding=0, **terms
    )


def closes_at(round_: Round | Row[*tuple[Any, ...]], round_days: float | None) -> datetime | None:
    """When the round closes by itself. None if it waits for an admin, or is no longer open."""
    if round_.status != RoundStatus.OPEN:
        return None
    return round_.close_at or (round_.opened_at + timedelta(days=round_days) if round_days else None)


def view(db: Session, round_: Round) -> RoundOut:
    closing = closes_at(round_, db.get_one(Campaign, round_.campaign_id).round_days)
    return RoundOut.model_validate(round_).model_copy(update={"closes_at": closing})


def keep_times_coarse(round_: Round, campaign: Campaign) -> None:
    """Readings that were taken while times were cut to the day never come out with their hour."""
    if campaign.time_precision == "day":
        round_.time_precision = "day"


def kept_profiles(db: Session, round_id: str) -> CommunityProfiles:
    """Of a round that has a published run. They never change."""

    def load() -> CommunityProfiles:
        stored = db.execute(select(Round.community_profiles).filter_by(id=round_id)).one()
        return CommunityProfiles(**stored.community_profiles)

    return _kept.get(round_id, load)


def latest_kept_profiles(db: Session, campaign_id: str) -> CommunityProfiles:
    """What the gate measures against: the current round's, unless it has published nothing."""
    published = select(Round.id).where(Round.campaign_id == campaign_id, Round.published_at.is_not(None))
    return kept_profiles(db, db.scalars(published.order_by(Round.number.desc()).limit(1)).one())


def profiles_in_force(db: Session, round_: Round | None, today: CommunityProfiles) -> CommunityProfiles:
    """What new work is measured against."""
    return kept_profiles(db, round_.id) if round_ and round_.published_at else today


def list_rounds(db: Session, campaign_id: str, paging: Paging) -> Page[RoundOut]:
    query = select(Round).filter_by(campaign_id=fetch(db, Campaign, campaign_id).id)
    return paged(db, query, (Round.number,), paging, partial(view, db), descending=True)
