"""Adding a run's units to people's assignments."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import case, select
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile, working_order
from app.assignments.dealing import Unit
from app.assignments.models import Assignment, Holding, HoldingStatus
from app.core import clock
from app.core.bulk import insert_rows, update_rows
from app.core.ids import neighbouring_ids
from app.geo import Regions

_ASSIGNMENT = (
    *("round_id", "participant_id", "privacy_threshold", "units_assigned", "committed"),
    *("units_done", "left_out", "best_done", "best_assigned", "lapsed", "active_at", "checked_for_idleness"),
)
_HOLDING = (
    *("id", "round_id", "run_id", "participant_id", "position", "status", "requester_id"),
    *("task_id", "unit_number", "cell", "live", "region", "lat", "lon", "at_spot", "handed_out_at"),
)


class Addition(NamedTuple):
    """One person's new units in one part."""

    participant_id: str
    community: Profile
    privacy_threshold: float
    already_held: Bundle
    units_before: int
    """In their list. Parts follow one another there, so that stopping early leaves only one of them half done."""
    units: list[Unit]

    def in_working_order(self) -> list[Unit]:
        """In each region, padding comes last."""
        piles: dict[str, deque[Unit]] = defaultdict(deque)
        for unit in self.units:
            _, region, number, _, _, _ = unit
            if number is None:
                piles[region].append(unit)
            else:
                piles[region].appendleft(unit)
        bundle = {region: len(pile) for region, pile in piles.items()}
        order = working_order(bundle, self.community, self.privacy_threshold, self.already_held)
        return [piles[region].popleft() for region in order]


class Growth(NamedTuple):
    """Of one person's assignment."""

    participant_id: str
    privacy_threshold: float
    units: int
    committed: Mapping[str, Decimal]


def write_holdings(
    db: Session,
    round_id: str,
    run_id: str,
    additions: Iterable[Addition],
    requester_of: Mapping[str, str],
    regions: Regions,
) -> None:
    def holdings(now: datetime) -> Iterator[tuple[object, ...]]:
        ids, assigned = neighbouring_ids("hld"), HoldingStatus.ASSIGNED.value
        for addition in additions:
            person, position = addition.participant_id, addition.units_before
            for task_id, region, number, lat, lon, cell in addition.in_working_order():
                position += 1
                is_live, at_spot = number is not None or cell is not None, lat is not None
                if not at_spot:
                    lat, lon = regions.centre(region)
                holder = (next(ids), round_id, run_id, person, position, assigned, requester_of[task_id])
                yield *holder, task_id, number, cell, is_live, region, lat, lon, at_spot, now

    insert_rows(db, Holding, _HOLDING, holdings(clock.now()))


def start_assignments(db: Session, round_id: str, recruits: Iterable[Growth]) -> None:
    nothing_done = (0, False, 0, 1, False, clock.now(), False)
    rows = (
        (round_id, key, threshold, units, _added_to({}, committed), *nothing_done)
        for key, threshold, units, committed in recruits
    )
    insert_rows(db, Assignment, _ASSIGNMENT, rows)


def top_up(db: Session, round_id: str, growths: Iterable[Growth], committed: Mapping[str, Mapping[str, str]]) -> None:
    """Uploads go on meanwhile, so the share done is taken from each row as it is when it is written."""
    is_best_yet = Assignment.units_done * Assignment.best_assigned > Assignment.best_done * Assignment.units_assigned

    def changes(given: Any) -> dict[str, Any]:
        return {
            "best_done": case((is_best_yet, Assignment.units_done), else_=Assignment.best_done),
            "best_assigned": case((is_best_yet, Assignment.units_assigned), else_=Assignment.best_assigned),
            "units_assigned": Assignment.units_assigned + given.units_assigned,
            "active_at": clock.now(),
            "checked_for_idleness": False,
        }

    rows = ((key, threshold, units, _added_to(committed[key], more)) for key, threshold, units, more in growths)
    columns = ("participant_id", "privacy_threshold", "units_assigned", "committed")
    update_rows(db, Assignment, columns, rows, Assignment.round_id == round_id, changes=changes)


def commitments_in(db: Session, round_id: str) -> dict[str, dict[str, str]]:
    query = select(Assignment.participant_id, Assignment.committed).filter_by(round_id=round_id)
    return dict(db.connection().execute(query).all())


def units_handed_out(db: Session, round_id: str) -> dict[str, set[int | None]]:
    """Their numbers by task, with those that were withdrawn since."""
    query = select(Holding.task_id, Holding.unit_number).filter_by(round_id=round_id)
    numbers = defaultdict(set)
    for task_id, number in db.connection().execute(
        query.where(Holding.unit_number.is_not(None), Holding.is_published())
    ):
        numbers[task_id].add(number)
    return numbers


def _added_to(before: Mapping[str, str], more: Mapping[str, Decimal]) -> dict[str, str]:
    return {**before, **{key: f"{Decimal(before.get(key, 0)) + amount:f}" for key, amount in more.items()}}
