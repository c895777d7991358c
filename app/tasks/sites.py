"""The requester's own id and label for the place of a unit.

They are kept once, with the task's unit tasks. Several sites may share a position, such as two shops in one building.
A unit there is told by its number, and padding, which has none, counts as being at the first of them.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.core.bulk import batches
from app.core.cache import Cache
from app.tasks.models import UnitTasks

_has_sites: Cache[bool] = Cache(size=2000)


class Site(NamedTuple):
    id: str | None = None
    label: str | None = None


class Placed(Protocol):
    """A holding, or a row with these of its columns."""

    @property
    def task_id(self) -> str: ...
    @property
    def unit_number(self) -> int | None: ...
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...
    @property
    def at_spot(self) -> bool: ...


def sites_of(db: Session, units: Sequence[Placed]) -> list[Site]:
    """One for each unit, blank where the requester gave neither id nor label."""
    named = _tasks_with_sites(db, {unit.task_id for unit in units if unit.at_spot})
    if not named:
        return [Site()] * len(units)
    at_position = defaultdict(list)
    for batch in batches({unit.lat for unit in units if unit.task_id in named}):
        query = select(UnitTasks.__table__).where(
            UnitTasks.task_id.in_(named), UnitTasks.lat.in_(batch), UnitTasks.named()
        )
        for place in db.connection().execute(query.order_by(UnitTasks.first)):
            at_position[place.task_id, place.lat, place.lon].append(place)

    def site_of(unit: Placed) -> Site:
        for place in at_position.get((unit.task_id, unit.lat, unit.lon), ()) if unit.at_spot else ():
            if unit.unit_number is None or place.first <= unit.unit_number < place.first + place.units:
                return Site(place.site, place.label)
        return Site()

    return list(map(site_of, units))


def _tasks_with_sites(db: Session, task_ids: Collection[str]) -> set[str]:
    """A task that has holdings has been split, so the answer never changes."""

    def load(missing: list[str]) -> dict[str, bool]:
        query = select(UnitTasks.task_id).where(UnitTasks.task_id.in_(missing), UnitTasks.named()).distinct()
        return dict.fromkeys(missing, False) | dict.fromkeys(db.scalars(query), True)

    return {task_id for task_id, has_sites in _has_sites.get_many(task_ids, load).items() if has_sites}
