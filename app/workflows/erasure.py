"""A participant leaves, and takes with them everything but the pay that they are due."""

from sqlalchemy import ColumnElement, delete, select, update
from sqlalchemy.orm import Session

from app.assignments import drafts
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.audit import service as audit
from app.core import clock, tokens
from app.core.tokens import Caller
from app.flags import service as flags
from app.media import removal as photos
from app.participants import service as participants
from app.participants.models import Acceptance, Participant
from app.payouts.models import Payout
from app.readings.models import Reading
from app.releases import taking_back
from app.rounds.models import Round
from app.runs import service as runs


def erase(db: Session, caller: Caller) -> None:
    person = participants.locked(db, caller)
    audit.record(db, caller, "participant.erased", person.id, person.campaign_id)
    remove(db, person)


def remove(db: Session, person: Participant) -> None:
    """The caller holds the person's lock."""
    flags.before_erasure(db, person)
    participants.set_profile(db, person, {})
    tokens.revoke_all(db, person.id)
    runs.forget(db, person.campaign_id, person.id)
    drafts.forget(db, person.campaign_id, person.id)
    taking_back.from_person(db, person.campaign_id, person.id)
    photos.forget(db, person.id)
    forget_holdings(db, person.campaign_id, Holding.belongs_to(person.id))
    db.execute(delete(Acceptance).filter_by(participant_id=person.id))

    db.execute(delete(Payout).filter_by(participant_id=person.id, units_done=0))
    db.execute(delete(Assignment).filter_by(participant_id=person.id, units_done=0))
    on_the_ledger = (
        update(Assignment)
        .filter_by(participant_id=person.id)
        .values(left_out=True, privacy_threshold=0, active_at=clock.now())
    )
    if db.scalars(on_the_ledger.returning(Assignment.round_id)).all():
        person.erased_at = person.joined_at = person.seen_at = clock.now()
        person.community, person.time_threshold, person.privacy_threshold, person.paused = "", 0, 0, True
        person.last_change, person.away, person.summary_work = 0, False, False
        person.paused_by_admin = False
    else:
        db.delete(person)


def forget_holdings(db: Session, campaign_id: str, which: ColumnElement[bool]) -> None:
    """With their readings as uploaded. Released ones stay with their requester, with nothing to say who took them."""
    sql, theirs = db.connection(), which & Holding.participant_id.is_not(None)
    photos.check_soon(db, select(Holding.id).where(theirs))
    sql.execute(delete(Reading).where(Reading.holding_id.in_(select(Holding.id).where(theirs))))
    unlink = update(Holding).where(theirs).values(participant_id=None, position=0)
    # These keep their unit tasks from being handed out again.
    sql.execute(unlink.where(Holding.status == HoldingStatus.RELEASED, Holding.live))
    # Until the round closes, these keep a requester's `assigned` from showing that someone left.
    current = select(Round.id).filter_by(campaign_id=campaign_id, closed_at=None)
    in_current_round = Holding.round_id.in_(current) & Holding.unit_number.is_not(None)
    sql.execute(unlink.where(in_current_round).values(status=HoldingStatus.WITHDRAWN, live=False))
    sql.execute(delete(Holding).where(theirs))
