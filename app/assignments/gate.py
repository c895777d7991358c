"""Which unreleased readings would pass the release gate, and which unit tasks they fill."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, bindparam, select, update
from sqlalchemy.orm import Session

from app.allocation import Profile, largest_safe_subset
from app.assignments import pending
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core.bulk import among, batches
from app.participants.models import Participant
from app.rounds import service as rounds
from app.rounds.models import Round


class Unreleased(NamedTuple):
    participant_id: str
    holding_id: str
    round_id: str
    task_id: str
    region: str
    part: str
    wanted: bool
    """It holds a unit task. Padding doesn't, nor does a reading that was late or has been found unsafe."""
    privacy_threshold: float


class SortedOut(NamedTuple):
    passing: list[Unreleased]
    withheld: list[Unreleased]
    thresholds: dict[str, float]
    """That each person had."""


_ITS_ASSIGNMENT = (Assignment.round_id == Holding.round_id) & (Assignment.participant_id == Holding.participant_id)
_UNRELEASED = (
    select(
        *(Assignment.participant_id, Holding.id, Holding.round_id, Holding.task_id, Holding.region),
        *(Holding.requester_id, Round.privacy_scope, Holding.live, Assignment.privacy_threshold),
    )
    .join_from(Holding, Assignment, _ITS_ASSIGNMENT)
    .join(Round)
    .where(Holding.status == HoldingStatus.DONE, Holding.cell.is_(None), ~Assignment.held)
)
UNRELEASED_OF_PERSON = _UNRELEASED.where(Holding.participant_id == bindparam("person"))
"""Its rows are for `by_participant`."""


def part_of(requester_id: str, *scopes: str) -> str:
    """Work is pooled only if every round that has a say was, so that a change of scope takes back no promise."""
    return "" if all(scope == "pooled" for scope in scopes) else requester_id


def unreleased_in_campaign(db: Session, round_: Round, *which: ColumnElement[bool]) -> dict[str, list[Unreleased]]:
    """By participant, in the parts that the close of this round would try them in."""
    query = _UNRELEASED.where(Round.campaign_id == round_.campaign_id, *which)
    return by_participant(db.connection().execute(query), round_.privacy_scope)


def sort_out(db: Session, round_: Round, *which: ColumnElement[bool]) -> SortedOut:
    """What the gate would do if the round closed now. `which` may choose among people, but not among their readings."""
    found = SortedOut([], [], {})
    if not (waiting := unreleased_in_campaign(db, round_, *which)):
        return found
    profiles = rounds.latest_kept_profiles(db, round_.campaign_id)
    people = select(Participant.id, Participant.community, Participant.privacy_threshold)
    for batch in batches(waiting):
        for key, community, threshold in db.execute(people.where(among(db, Participant.id, batch))):
            found.thresholds[key] = threshold
            chosen = set(passing(waiting[key], profiles.of(community), threshold))
            for reading in waiting[key]:
                (found.passing if reading in chosen else found.withheld).append(reading)
    return found


def passing(readings: Iterable[Unreleased], community: Profile, privacy_threshold: float) -> list[Unreleased]:
    """Of one person's readings, given the threshold that they have now."""
    parts = defaultdict(list)
    for reading in readings:
        parts[reading.part].append(reading)
    return [reading for part in parts.values() for reading in _best_of(part, community, privacy_threshold)]


def let_go_of_unit_tasks(db: Session, readings: Iterable[Unreleased]) -> None:
    for batch in batches(reading.holding_id for reading in readings if reading.wanted):
        db.connection().execute(update(Holding).where(among(db, Holding.id, batch)).values(live=False))


def count_late_readings(db: Session, round_: Round) -> None:
    """Before a run, so that it doesn't pay for work that has already come in and would be released."""
    unheld = select(Holding.participant_id).filter_by(status=HoldingStatus.DONE, live=False)
    found = sort_out(db, round_, Assignment.participant_id.in_(unheld))
    late = [reading.holding_id for reading in found.passing if not reading.wanted]
    pending.fill(db, pending.pending_for(db, round_, late).items())


def by_participant(rows: Iterable[Sequence[Any]], scope: str) -> defaultdict[str, list[Unreleased]]:
    found = defaultdict(list)
    for person, holding, round_id, task, region, requester, its_scope, live, threshold in rows:
        part = part_of(requester, scope, its_scope)
        found[person].append(Unreleased(person, holding, round_id, task, region, part, live, threshold))
    return found


def _best_of(part: list[Unreleased], community: Profile, threshold_now: float) -> list[Unreleased]:
    """What is released must be safe at the threshold of each reading in it, and at today's.

    Leaving out the readings of a stricter round lifts their threshold too. Otherwise one of them, withheld, would
    hold back everything that the person does after raising their threshold.
    """
    thresholds = sorted({min(reading.privacy_threshold, threshold_now) for reading in part})
    choices = (
        _largest([reading for reading in part if reading.privacy_threshold >= threshold], community, threshold)
        for threshold in thresholds
    )
    return max(choices, key=lambda chosen: (len(chosen), sum(reading.wanted for reading in chosen)))


def _largest(readings: list[Unreleased], community: Profile, threshold: float) -> list[Unreleased]:
    wanted, others = defaultdict[str, int](int), defaultdict[str, int](int)
    for reading in readings:
        (wanted if reading.wanted else others)[reading.region] += 1
    if not (room := largest_safe_subset(dict(wanted), dict(others), community, threshold)):
        return []
    chosen = []
    # Ids are random, so which of a region's readings are let through doesn't depend on when they arrived.
    for reading in sorted(readings, key=lambda reading: (not reading.wanted, reading.holding_id)):
        if room.get(reading.region):
            room[reading.region] -= 1
            chosen.append(reading)
    return chosen
