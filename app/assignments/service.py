import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from sqlalchemy import ColumnElement, distinct, func, select, update
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile
from app.allocation.checker import broken_limits
from app.allocation.plan import units_per_region
from app.assignments.gate import part_of
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core.bulk import among
from app.core.errors import invalid
from app.languages import t
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus

Parts = defaultdict[str, Counter[str]]
"""One person's bundle in each part."""
SUMMARIES = "summaries"
"""The part for all of a person's summary work, which takes their time but discloses nothing."""


def recruits(db: Session, round_id: str) -> int:
    """Someone whose work was all withdrawn with nothing done frees their place."""
    kept = select(func.count(distinct(Holding.participant_id))).where(Holding.status != HoldingStatus.WITHDRAWN)
    leavers = select(func.count()).select_from(Assignment).join(Participant).where(Participant.erased_at.is_not(None))
    return (
        db.scalars(kept.where(Holding.round_id == round_id, Holding.is_published())).one()
        + db.scalars(leavers.where(Assignment.round_id == round_id)).one()
    )


def held_bundles(
    db: Session, round_: Round, *which: ColumnElement[bool], with_withdrawn: bool = False
) -> defaultdict[str, Parts]:
    """By participant: their units in the round, done or not."""
    columns = (Holding.participant_id, Holding.requester_id, Holding.region, Holding.cell.is_not(None))
    query = select(*columns, func.count()).where(Holding.round_id == round_.id, Holding.is_published(), *which)
    if not with_withdrawn:
        query = query.where(Holding.status != HoldingStatus.WITHDRAWN)
    held: defaultdict[str, Parts] = defaultdict(lambda: defaultdict(Counter))
    for person_id, requester_id, region, for_summaries, units in db.execute(query.group_by(*columns)):
        part = SUMMARIES if for_summaries else part_of(requester_id, round_.privacy_scope)
        held[str(person_id)][part][region] += units
    return held


def fits(parts: Mapping[str, Bundle], profile: Profile, community: Profile, time: int, privacy: float) -> bool:
    """Whether each part, and all of them together, keep the limits."""
    rows = {part: bundle for part, bundle in parts.items() if part != SUMMARIES}
    checks = [(bundle, privacy) for bundle in rows.values()]
    if len(rows) > 1:
        checks.append((units_per_region(rows), privacy))
    if SUMMARIES in parts:
        checks.append((units_per_region(parts), math.inf))
    return not any(
        broken_limits(bundle, profile=profile, community=community, time_threshold=time, privacy_threshold=threshold)
        for bundle, threshold in checks
    )


def decline(db: Session, person: Participant, unit_ids: Collection[str] | None = None) -> None:
    """By default all their undone units. They then sit out the top-ups: what is left of a bundle need not be safe."""
    found = _open_assignment(db, person)
    if unit_ids is not None:
        theirs = select(Holding.id).where(Holding.belongs_to(person.id), among(db, Holding.id, list(unit_ids)))
        if set(unit_ids).difference(db.scalars(theirs)):
            raise invalid("unit_ids", t("One of these units is not in any assignment of yours."))
    if found:
        _withdraw(db, found[1], unit_ids)


def units_that_no_longer_fit(db: Session, person: Participant) -> int:
    """How many undone units go if they have the limits of `person`: all of them, or none."""
    found = _unfit_assignment(db, person)
    return db.scalars(select(func.count()).select_from(Holding).where(_undone(found))).one() if found else 0


def withdraw_if_unfit(db: Session, person: Participant) -> int:
    """How many units were withdrawn."""
    found = _unfit_assignment(db, person)
    return _withdraw(db, found) if found else 0


def _unfit_assignment(db: Session, person: Participant) -> Assignment | None:
    """After declining some, it is enough that either what they were given or what they kept fits."""
    if (found := _open_assignment(db, person)) is None:
        return None
    round_, assignment = found
    community = rounds.kept_profiles(db, round_.id).of(person.community)
    for with_withdrawn in {False, assignment.left_out}:
        parts = held_bundles(db, round_, Holding.participant_id == person.id, with_withdrawn=with_withdrawn)[person.id]
        has_agreed = person.summary_work or not parts.get(SUMMARIES)
        if has_agreed and fits(parts, person.profile, community, person.time_threshold, person.privacy_threshold):
            return None
    return assignment


def _open_assignment(db: Session, person: Participant) -> tuple[Round, Assignment] | None:
    query = select(Round, Assignment).join(Assignment).where(Round.status == RoundStatus.OPEN)
    return db.execute(query.where(Assignment.participant_id == person.id)).first()


def _withdraw(db: Session, assignment: Assignment, unit_ids: Collection[str] | None = None) -> int:
    chosen = [] if unit_ids is None else [among(db, Holding.id, list(unit_ids))]
    withdraw = update(Holding).where(_undone(assignment), *chosen).values(status=HoldingStatus.WITHDRAWN, live=False)
    withdrawn = len(db.connection().execute(withdraw.returning(Holding.id)).all())
    assignment.left_out |= withdrawn > 0 or unit_ids is None
    return withdrawn


def _undone(assignment: Assignment) -> ColumnElement[bool]:
    theirs = (Holding.round_id == assignment.round_id) & (Holding.participant_id == assignment.participant_id)
    return theirs & (Holding.status == HoldingStatus.ASSIGNED) & Holding.is_published()
