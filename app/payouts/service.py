"""The ledger. crowdveil moves no money."""

from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from fastapi.responses import StreamingResponse
from sqlalchemy import ColumnElement, Numeric, Select, case, cast, func, select, update
from sqlalchemy.orm import Session

from app.assignments.earnings import Earnings
from app.audit import service as audit
from app.campaigns.models import Campaign
from app.core import money
from app.core.bulk import insert_rows
from app.core.database import Database, fetch
from app.core.downloads import csv_download, every_item
from app.core.errors import Code, Refusal, invalid, not_found
from app.core.locks import Lock, lock
from app.core.paging import Page, Paging, paged
from app.core.tokens import Caller
from app.participants.models import Participant
from app.payouts.models import BatchedPayout, Payment, PaymentStatus, Payout
from app.payouts.schemas import Balance, Debt, DebtsQuery, OwnPayout, PayoutOut, PayoutStatus
from app.rounds.models import Round

_FIGURES = (Payout.payout_reference, Payout.units_assigned, Payout.units_done, Payout.amount, Round.currency)
_COLUMNS = ("participant_id", "payout_reference", "units_assigned", "units_done", "amount", "currency")

_ITS_PLACE = (BatchedPayout.round_id == Payout.round_id) & (BatchedPayout.participant_id == Payout.participant_id)
_ITS_LIVE_PLACE = _ITS_PLACE & BatchedPayout.live
_IS_BATCHED = select(BatchedPayout.payment_id).where(_ITS_LIVE_PLACE).exists()
_IS_SOMETHING = cast(Payout.amount, Numeric) > 0
IS_UNSETTLED = _IS_SOMETHING & ~_IS_BATCHED
IS_OWED = IS_UNSETTLED & ~Payout.predates_batches

_STATUS = case(
    (Payment.status == PaymentStatus.PAID, PayoutStatus.PAID.value),
    (Payment.status == PaymentStatus.OPEN, PayoutStatus.IN_BATCH.value),
    (~_IS_SOMETHING, PayoutStatus.NOTHING_DUE.value),
    (Payout.predates_batches, PayoutStatus.UNRECORDED.value),
    else_=PayoutStatus.OWED.value,
).label("status")
_LAST_FAILURE = (
    select(Payment.reference)
    .join(BatchedPayout)
    .where(_ITS_PLACE, ~BatchedPayout.live)
    .order_by(Payment.settled_at.desc())
    .limit(1)
    .correlate(Payout)
    .label("last_failure")
)
_HAS_NEWER_REFERENCE = (Participant.payout_reference != Payout.payout_reference).is_(True)


def write_payouts(db: Session, round_: Round, due: Collection[Earnings]) -> Decimal:
    """Returns their sum."""
    rows = [
        (round_.id, it.participant_id, it.payout_reference, it.units_assigned, it.units_done, it.amount) for it in due
    ]
    columns = ("round_id", "participant_id", "payout_reference", "units_assigned", "units_done", "amount")
    insert_rows(db, Payout, columns, rows)
    return sum((amount for *_, amount in rows), money.zero(round_.currency))


def note_new_reference(db: Session, participant: Caller, reference: str | None) -> None:
    """It fills in the payouts that have none. The others keep theirs, since they may have been paid to it."""
    if not db.scalar(select(Payout.round_id).filter_by(participant_id=participant.id).limit(1)):
        return
    blank = update(Payout).filter_by(participant_id=participant.id, payout_reference=None).where(~_IS_BATCHED)
    filled = db.scalars(blank.values(payout_reference=reference).returning(Payout.round_id)).all() if reference else []
    action = "payout.reference_filled_in" if filled else "participant.payout_reference_changed"
    audit.record(db, participant, action, participant.id, participant.campaign_id, payouts_changed=len(filled))


def use_present_reference(db: Session, admin: Caller, round_id: str, participant_id: str) -> None:
    """An admin can't type one, so pay can only go where its owner has said."""
    round_ = fetch(db, Round, round_id)
    lock(db, Lock.USER, participant_id, in_campaign=round_.campaign_id)
    if (payout := db.get(Payout, (round_id, participant_id))) is None:
        raise not_found("payout")
    if (reference := _present_reference(db.get_one(Participant, participant_id))) != payout.payout_reference:
        if db.scalar(
            select(_IS_BATCHED).select_from(Payout).filter_by(round_id=round_id, participant_id=participant_id)
        ):
            raise Refusal(
                Code.PAYOUT_IN_BATCH, "It keeps the reference that is in its batch, unless that payment fails."
            )
        payout.payout_reference = reference
        audit.record(db, admin, "payout.reference_changed", participant_id, round_.campaign_id, round=round_.number)


def use_present_reference_for_all_owed(db: Session, admin: Caller, participant_id: str) -> Participant:
    person = fetch(db, Participant, participant_id)
    lock(db, Lock.USER, person.id, in_campaign=person.campaign_id)
    reference = _present_reference(fetch(db, Participant, participant_id))
    outdated = update(Payout).where(
        Payout.participant_id == participant_id, IS_OWED, Payout.payout_reference != reference
    )
    if changed := db.scalars(outdated.values(payout_reference=reference).returning(Payout.round_id)).all():
        audit.record(db, admin, "payout.reference_changed", person.id, person.campaign_id, payouts_changed=len(changed))
    return person


def list_payouts(db: Session, round_id: str, paging: Paging) -> Page[PayoutOut]:
    query = _ledger(Payout.participant_id, *_FIGURES, _STATUS, _HAS_NEWER_REFERENCE.label("has_newer_reference"))
    query = query.join(Participant, Participant.id == Payout.participant_id).where(Payout.round_id == round_id)
    return paged(db, query, (Payout.participant_id,), paging, PayoutOut.model_validate)


def as_csv(
    db: Session, database: Database, round_: Round, *, bom: bool = False, verbatim: bool = False
) -> StreamingResponse:
    payouts = every_item(database, lambda db, paging: list_payouts(db, round_.id, paging))
    rows = ([getattr(payout, name) for name in _COLUMNS] for payout in payouts)
    name = f"{db.get_one(Campaign, round_.campaign_id).name} - round {round_.number} payouts"
    return csv_download(f"{name} for payment systems" if verbatim else name, _COLUMNS, rows, bom=bom, verbatim=verbatim)


def list_own_payouts(db: Session, participant_id: str, paging: Paging) -> Page[OwnPayout]:
    query = _ledger(
        Payout.round_id,
        Round.number,
        Round.closed_at,
        *_FIGURES,
        _STATUS,
        Payment.settled_at.label("paid_at"),
        _LAST_FAILURE,
    )
    query = query.where(Payout.participant_id == participant_id)
    return paged(db, query, (Round.number,), paging, OwnPayout.model_validate, descending=True)


def campaign_balances(db: Session, campaign_id: str) -> list[Balance]:
    return _balances(db, Round.campaign_id == campaign_id)


def own_balances(db: Session, participant_id: str) -> list[Balance]:
    return _balances(db, Payout.participant_id == participant_id)


def list_debts(db: Session, campaign_id: str, query: DebtsQuery) -> Page[Debt]:
    problems = {"lacks_reference": Payout.payout_reference.is_(None), "has_newer_reference": _HAS_NEWER_REFERENCE}
    owed = select(Payout.participant_id).where(Payout.participant_id == Participant.id, IS_OWED)
    owed = owed.where(problems[query.problem]) if query.problem else owed
    creditors = select(Participant).where(Participant.campaign_id == campaign_id, owed.exists())
    people = paged(db, creditors, (Participant.id,), query, lambda person: person)

    payouts = defaultdict(list)
    figures = select(Payout.participant_id, *_FIGURES).join_from(Payout, Round).where(IS_OWED)
    for payout in db.execute(figures.where(Payout.participant_id.in_([person.id for person in people.items]))):
        payouts[payout.participant_id].append(payout)
    return Page(items=[_debt(person, payouts[person.id]) for person in people.items], next=people.next)


def unsettled_in(db: Session, round_id: str) -> set[PayoutStatus]:
    """Whether the round has `owed` or `unrecorded` payouts."""
    return set(
        map(
            PayoutStatus,
            db.scalars(
                _ledger(_STATUS).where(Payout.round_id == round_id, Payment.id.is_(None), _IS_SOMETHING).distinct()
            ),
        )
    )


def unrecorded_rounds(db: Session, campaign_id: str) -> list[Round]:
    unrecorded = select(Payout.round_id).where(Payout.round_id == Round.id, Payout.predates_batches, IS_UNSETTLED)
    return list(
        db.scalars(select(Round).filter_by(campaign_id=campaign_id).where(unrecorded.exists()).order_by(Round.number))
    )


def _ledger(*columns: Any) -> Select[*tuple[Any, ...]]:
    """Payouts, each with its round and its live payment."""
    payouts = select(*columns).join_from(Payout, Round)
    return payouts.outerjoin(BatchedPayout, _ITS_LIVE_PLACE).outerjoin(Payment, Payment.id == BatchedPayout.payment_id)


def _balances(db: Session, whose: ColumnElement[bool]) -> list[Balance]:
    """Summed here, because SQLite would add amounts as floats. They come in few sizes."""
    payouts = _ledger(Round.currency, _STATUS, Payout.amount).where(whose).subquery()
    sums: dict[str, dict[str, Decimal]] = {}
    for currency, status, amount, count in db.execute(select(payouts, func.count()).group_by(*payouts.c)):
        sums.setdefault(currency, dict.fromkeys(PayoutStatus, money.zero(currency)))[status] += amount * count
    return [Balance(currency=currency, **sums[currency]) for currency in sorted(sums)]


def _debt(person: Participant, payouts: Collection[Any]) -> Debt:
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for payout in payouts:
        amounts[payout.currency] += payout.amount
    references = {payout.payout_reference for payout in payouts}
    return Debt(
        participant_id=person.id,
        amounts=amounts,
        lacks_reference=None in references,
        has_newer_reference=bool(person.payout_reference and references - {None, person.payout_reference}),
        has_left=person.erased_at is not None,
    )


def _present_reference(person: Participant) -> str:
    if person.payout_reference is None:
        raise invalid("payout_reference", "This participant has no payout reference now.")
    return person.payout_reference
