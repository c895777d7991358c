"""A participant's assignment, as their phone asks for it again and again. One query has all that changes."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from sqlalchemy import Row, bindparam, select
from sqlalchemy.orm import Session

from app.allocation import Profile
from app.allocation.checker import disclosure
from app.allocation.withheld import stops_to_release
from app.assignments import gate
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.assignments.pay import Rates, earned
from app.campaigns.models import Campaign
from app.core import money
from app.core.edition import edition
from app.core.packed import packed
from app.core.prebuilt import Prebuilt
from app.core.tokens import Caller, unknown_token
from app.geo import walks
from app.languages import reader
from app.participants import activity
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round, RoundStatus
from app.tasks import service as tasks
from app.tasks.schemas import AssignedTask
from app.tasks.sites import sites_of
from app.workflows.schemas import AssignmentOut
from app.workflows.standing import standing_with_work, why_no_work

Held = Row[*tuple[Any, ...]]


class _Unit(NamedTuple):
    """Columns of `Holding`."""

    position: int
    id: str
    task_id: str
    region: str
    lat: float
    lon: float
    at_spot: bool
    status: str
    requester_id: str
    cell: int | None
    unit_number: int | None


_THEIR_UNITS = select(*(getattr(Holding, name) for name in _Unit._fields)).where(
    Holding.participant_id == bindparam("person"), Holding.round_id == Assignment.round_id, Holding.is_published()
)
# All that `_answer` may read, but for the reader's languages and what never changes.
_THEIR_WORK = Prebuilt(
    select(
        *(Assignment.round_id, Assignment.units_assigned, Assignment.units_done, Assignment.left_out),
        *(Assignment.best_done, Assignment.best_assigned, Assignment.lapsed, Assignment.active_at),
        Assignment.privacy_threshold.label("threshold_at_publication"),
        *(Participant.community, Participant.privacy_threshold, Campaign.round_days, Campaign.idle_days),
        *(Round.privacy_scope, Round.cost_per_recruit, Round.pay_per_unit, Round.currency),
        *(Assignment.units_refused, Participant.barred_reason),
        *(Round.status, Round.opened_at, Round.close_at),
        packed(_THEIR_UNITS).label("units"),
        packed(gate.UNRELEASED_OF_PERSON.correlate(None)).label("unreleased"),
        *(Participant.seen_at, Campaign.retention_days),
    )
    .join_from(Assignment, Round)
    .join_from(Assignment, Participant)
    .join_from(Round, Campaign)
    .where(Assignment.participant_id == bindparam("person"), Round.status == RoundStatus.OPEN)
)
_THEIR_SITUATION = (
    select(Participant, Campaign, Round)
    .join_from(Participant, Campaign)
    .outerjoin(Round, (Round.campaign_id == Campaign.id) & Round.closed_at.is_(None))
    .where(Participant.id == bindparam("person"), Participant.erased_at.is_(None))
)


class Look(NamedTuple):
    fingerprint: str
    """Differs whenever the body does."""
    body: Callable[[], str]
    is_worth_noting: bool


def look(db: Session, participant: Caller) -> Look:
    """For someone with work, the fingerprint is of what the answer is made from, so an unchanged one is never made."""
    if (held := _THEIR_WORK.first(db, person=participant.id)) is None:
        person, campaign, round_ = _situation(db, participant)
        body = _empty(db, person, campaign, round_).model_dump_json()
        return Look(_digest(body), lambda: body, activity.is_worth_noting(person.seen_at, campaign.retention_days))
    *sources, seen_at, retention_days = held
    units, briefs = _units_and_tasks(db, held)
    return Look(
        _digest([edition(), reader().language.tag, [brief.language for brief in briefs], sources]),
        lambda: _answer(db, participant.id, held, units, briefs).model_dump_json(),
        activity.is_worth_noting(seen_at, retention_days),
    )


def assignment_of(db: Session, participant: Caller) -> AssignmentOut:
    if (held := _THEIR_WORK.first(db, person=participant.id)) is None:
        return _empty(db, *_situation(db, participant))
    return _answer(db, participant.id, held, *_units_and_tasks(db, held))


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value)).hexdigest()[:24]


def _units_and_tasks(db: Session, held: Held) -> tuple[list[_Unit], list[AssignedTask]]:
    units = sorted(map(_Unit._make, from_json(held.units)))
    return units, tasks.for_participant(db, dict.fromkeys([unit.task_id for unit in units]))


def _answer(db: Session, person_id: str, held: Held, units: list[_Unit], briefs: list[AssignedTask]) -> AssignmentOut:
    kept = [unit for unit in units if unit.status != HoldingStatus.WITHDRAWN]
    undone = [unit for unit in kept if unit.status == HoldingStatus.ASSIGNED]
    as_rows = [unit for unit in kept if unit.cell is None]
    done_as_rows = sum(unit.status == HoldingStatus.DONE for unit in as_rows)
    community, rates = rounds.kept_profiles(db, held.round_id).of(held.community), Rates.of(held)
    releasable = _releasable(person_id, held, community) if done_as_rows else 0
    return AssignmentOut.model_validate(
        {
            **dict(standing_with_work(held, held.barred_reason, has_more_to_do=bool(undone))),
            **_route_through(undone),
            "round_id": held.round_id,
            "disclosure": disclosure(Counter(unit.region for unit in as_rows), community),
            "pay": earned(rates, held),
            "pay_when_done": earned(rates, held, after_doing=len(undone)),
            "currency": held.currency,
            "releasable": releasable + held.units_done - done_as_rows,
            "stops_needed": [] if 0 < releasable == done_as_rows else _stops_needed(as_rows, held, community),
            "closes_at": rounds.closes_at(held, held.round_days),
            "idle_at": held.active_at + timedelta(days=held.idle_days) if undone and held.idle_days else None,
            "units": [
                unit._asdict() | {"precision": "spot" if unit.at_spot else "region", "site": site, "label": label}
                for unit, (site, label) in zip(units, sites_of(db, units), strict=True)
            ],
            "tasks": briefs,
        }
    )


def _route_through(undone: list[_Unit]) -> dict[str, Any]:
    by_region = defaultdict(list)
    for unit in undone:
        by_region[unit.region].append(unit)
    stops = list(by_region.values())
    # A stop with no spot at all is placed at its region's centre, which is where its units say that they are.
    route = walks.route(
        [
            [(unit.lat, unit.lon) if unit.at_spot or not has_spots else None for unit in stop]
            for stop in stops
            for has_spots in [any(unit.at_spot for unit in stop)]
        ]
    )
    in_order = [
        {"region": stops[n][0].region, "unit_ids": [stops[n][i].id for i in walk.order], "km": round(walk.km, 3)}
        for n, walk in route.walks.items()
    ]
    return {"stops": in_order, "km": round(route.km, 3)}


def _stops_needed(kept: list[_Unit], held: Held, community: Profile) -> list[str] | None:
    done, stops = defaultdict[str, Counter[str]](Counter), defaultdict[str, Counter[str]](Counter)
    for unit in kept:
        part = gate.part_of(unit.requester_id, held.privacy_scope)
        if unit.status == HoldingStatus.DONE:
            done[part][unit.region] += 1
        else:
            stops[unit.region][part] += 1
    threshold = min(held.privacy_threshold, held.threshold_at_publication)
    return stops_to_release(done, stops, community, threshold) if kept else []


def _releasable(person_id: str, held: Held, community: Profile) -> int:
    waiting = gate.by_participant(from_json(held.unreleased), held.privacy_scope)[person_id]
    return sum(each.round_id == held.round_id for each in gate.passing(waiting, community, held.privacy_threshold))


def _situation(db: Session, participant: Caller) -> tuple[Participant, Campaign, Round | None]:
    if (found := db.execute(_THEIR_SITUATION, {"person": participant.id}).first()) is None:
        raise unknown_token()  # erased since the token was checked
    person, campaign, round_ = found
    return person, campaign, round_


def _empty(db: Session, person: Participant, campaign: Campaign, round_: Round | None) -> AssignmentOut:
    return AssignmentOut(
        **dict(why_no_work(db, person, round_)),
        round_id=round_.id if round_ and round_.status == RoundStatus.OPEN else None,
        disclosure=0,
        pay=money.zero(campaign.currency),
        pay_when_done=money.zero(campaign.currency),
        currency=campaign.currency,
        closes_at=rounds.closes_at(round_, campaign.round_days) if round_ else None,
        releasable=0,
        units=[],
        tasks=[],
    )
