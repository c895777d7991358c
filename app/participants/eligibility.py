"""Who may be given work. A run's snapshot, publishing, and the reason that a participant reads all ask here."""

from functools import lru_cache
from typing import Literal

from sqlalchemy import ColumnElement, and_, bindparam, case, select
from sqlalchemy.orm import Session

from app.campaigns.models import Campaign
from app.core.prebuilt import Prebuilt
from app.participants.consent import has_accepted
from app.participants.models import Participant

Bar = Literal["barred", "paused", "consent_needed", "payout_reference_needed"]


def _bars(consent_version: int | None, require_payout_reference: bool) -> dict[Bar, ColumnElement[bool]]:
    """Conditions on `Participant`, never null, by their `reason_code`. Someone is told of the first that holds."""
    bars: dict[Bar, ColumnElement[bool]] = {
        "barred": Participant.barred_reason.is_not(None),
        "paused": Participant.paused.is_(True),
    }
    if consent_version is not None:
        bars["consent_needed"] = ~has_accepted(consent_version)
    if require_payout_reference:
        bars["payout_reference_needed"] = Participant.payout_reference.is_(None)
    return bars


def may_get_work(campaign: Campaign) -> ColumnElement[bool]:
    bars = _bars(campaign.consent_version, campaign.require_payout_reference)
    return and_(*(~applies for applies in bars.values()))


def bar_on(db: Session, campaign: Campaign, person: Participant) -> Bar | None:
    db.flush()
    query = _first_bar(campaign.consent_version, campaign.require_payout_reference)
    return next((row.code for row in query.rows(db, person=person.id)), None)


@lru_cache(256)
def _first_bar(consent_version: int | None, require_payout_reference: bool) -> Prebuilt:
    first = case(*((applies, code) for code, applies in _bars(consent_version, require_payout_reference).items()))
    return Prebuilt(select(first.label("code")).where(Participant.id == bindparam("person")))
