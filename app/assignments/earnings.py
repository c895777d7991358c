"""What each of a round's assignments has earned."""

from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.assignments.models import Assignment
from app.assignments.pay import Rates, earned
from app.participants.models import Participant
from app.rounds.models import Round


class Earnings(NamedTuple):
    participant_id: str
    units_refused: int | None
    held: bool
    committed: dict[str, str]
    payout_reference: str | None
    units_assigned: int
    units_done: int
    amount: Decimal


def earnings_in(db: Session, round_: Round, *which: ColumnElement[bool]) -> list[Earnings]:
    shares = (Assignment.units_assigned, Assignment.units_done, Assignment.best_assigned, Assignment.best_done)
    others = (Assignment.participant_id, Assignment.units_refused, Assignment.held, Assignment.committed)
    query = select(*others, Participant.payout_reference, *shares).join_from(Assignment, Participant)
    rates, amounts, found = Rates.of(round_), {}, []
    for row in db.execute(query.where(Assignment.round_id == round_.id, *which)).all():
        if (share := row[-len(shares) :]) not in amounts:  # a city's assignments come in few sizes
            amounts[share] = earned(rates, row)
        found.append(Earnings._make((*row[:-2], amounts[share])))
    return found
