"""What there is to tell, worked out from how things stand.

Nothing is queued. So a publication writes nothing for its subscribers, and what has stopped being true while it waited
for the morning is never sent. A subscription keeps only the latest occasion of each kind that it was told of.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Select, Text, cast, func, literal, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.assignments.models import Assignment, Holding, HoldingStatus
from app.campaigns.models import Campaign
from app.core import clock
from app.core.columns import UtcDateTime
from app.flags.models import Flag, FlagStatus
from app.notifications.models import Subscription
from app.notifications.texts import Kind
from app.payouts.models import Payment, PaymentStatus, PayoutBatch
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus

MORNING, NIGHTFALL = time(8), time(21)
_LONGEST_NOTICE = timedelta(days=1)
_TIME_TO_ACT = timedelta(hours=2)
_STALE_AFTER = timedelta(days=3)

# It changes with every publication that gives the person more.
WORK_OCCASION = cast(Assignment.round_id, Text) + "/" + cast(Assignment.units_assigned, Text)


@dataclass(frozen=True)
class News:
    kind: Kind
    untold: Select[*tuple[Any, ...]]
    """Gives a subscription, the occasion, and when the person was last active if they have undone work."""
    told: InstrumentedAttribute[Any]
    """Where a subscription keeps the occasion."""
    nightfall: datetime
    closes_at: datetime | None = None
    idle_for: timedelta | None = None

    def expires_at(self, active_at: datetime | None) -> datetime:
        """A push service must not hand it to a phone that comes back later than this."""
        lapses_at = active_at + self.idle_for if active_at and self.idle_for else None
        return min(end for end in (self.nightfall, self.closes_at, lapses_at) if end)


def in_campaign(db: Session, campaign: Campaign) -> dict[Kind, News]:
    """Empty at night."""
    now = clock.now()
    local = now.astimezone(ZoneInfo(campaign.time_zone))
    if not MORNING <= local.time() < NIGHTFALL:
        return {}
    nightfall = _that_day(local, NIGHTFALL)
    # The evening's last hours also warn of whatever is due too early tomorrow to be warned of then.
    is_evening = now >= nightfall - _TIME_TO_ACT
    warn_until = _that_day(local + timedelta(days=1), MORNING) + _TIME_TO_ACT if is_evening else now
    found = [*_of_work(db, campaign, now, nightfall, warn_until), _of_flags(now, nightfall), _of_pay(now, nightfall)]
    return {news.kind: news for news in found}


def _of_work(
    db: Session, campaign: Campaign, now: datetime, nightfall: datetime, warn_until: datetime
) -> Iterator[News]:
    round_ = rounds.current(db, campaign.id)
    if round_ is None or round_.status != RoundStatus.OPEN:
        return
    closes_at = rounds.closes_at(round_, campaign.round_days)
    if closes_at and closes_at <= now:
        return
    idle_for = timedelta(days=campaign.idle_days) if campaign.idle_days else None
    undone = select(Holding.id).where(
        Holding.round_id == round_.id,
        Holding.participant_id == Subscription.participant_id,
        Holding.status == HoldingStatus.ASSIGNED,
        Holding.is_published(),
    )

    def news(kind: Kind, told: InstrumentedAttribute[Any], occasion: Any, *conditions: Any) -> News:
        theirs = (Assignment.round_id == round_.id) & (Assignment.participant_id == Subscription.participant_id)
        query = select(Subscription, occasion, Assignment.active_at).join_from(Subscription, Assignment, theirs)
        if idle_for:
            query = query.where(Assignment.active_at > now - idle_for)
        query = query.where(told.is_distinct_from(occasion), undone.exists(), *conditions)
        return News(kind, query, told, nightfall, closes_at, idle_for)

    def near(period: timedelta) -> datetime:
        """The latest deadline that it is time to warn of."""
        return max(now + min(period / 3, _LONGEST_NOTICE), warn_until)

    yield news(Kind.NEW_WORK, Subscription.told_of_work, WORK_OCCASION)
    if closes_at and closes_at <= near(closes_at - round_.opened_at):
        yield news(Kind.ROUND_CLOSING, Subscription.told_of_closing, literal(closes_at, UtcDateTime))
    if idle_for:
        latest = min(near(idle_for), closes_at or near(idle_for))  # the close may come first
        is_near = Assignment.active_at <= latest - idle_for
        yield news(Kind.WORK_LAPSING, Subscription.told_of_lapse, Assignment.active_at, is_near)


def _of_flags(now: datetime, nightfall: datetime) -> News:
    """People never hear of a flag that was dismissed before it held anything back."""
    held_back = (Flag.raised_at <= Round.closed_at) & (Round.closed_at <= Flag.decided_at)
    latest = select(func.max(Flag.decided_at)).join_from(Flag, Round, Round.id == Flag.round_id)
    latest = latest.where(Flag.participant_id == Subscription.participant_id)
    latest = latest.where((Flag.status == FlagStatus.UPHELD) | held_back)
    return _since_last_told(Kind.FLAG_DECIDED, Subscription.told_of_flag, latest, now, nightfall)


def _of_pay(now: datetime, nightfall: datetime) -> News:
    """Pay that staff record as paid by other means may have been paid long ago."""
    latest = select(func.max(Payment.settled_at)).join_from(Payment, PayoutBatch)
    latest = latest.where(Payment.participant_id == Subscription.participant_id)
    latest = latest.where(Payment.status == PaymentStatus.PAID, ~PayoutBatch.elsewhere)
    return _since_last_told(Kind.PAY_SENT, Subscription.told_of_pay, latest, now, nightfall)


def _since_last_told(
    kind: Kind, told: InstrumentedAttribute[Any], latest: Select[Any], now: datetime, nightfall: datetime
) -> News:
    occasion = latest.scalar_subquery()
    query = select(Subscription, occasion, literal(None, UtcDateTime))
    return News(kind, query.where(occasion > told, occasion > now - _STALE_AFTER), told, nightfall)


def _that_day(local: datetime, at: time) -> datetime:
    return datetime.combine(local.date(), at, local.tzinfo).astimezone(UTC)
