"""Which released readings are marked as extra: at each place, as many as fill no unit task there, drawn by lot."""

import random
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.assignments.gate import Unreleased
from app.assignments.models import Holding
from app.assignments.pending import places_of
from app.core.bulk import among, batches


class Redraw(NamedTuple):
    filling: dict[str, int]
    """The number of the unit task that each of these readings now fills."""
    marks_changed: set[str]


class Lots:
    def __init__(self, db: Session, passed: Sequence[Unreleased]) -> None:
        self.marked: set[str] = set()
        self._surplus = {reading.holding_id for reading in passed if not reading.wanted}
        regions = {(reading.task_id, reading.region) for reading in passed if not reading.wanted}
        at_place = defaultdict(set)
        for batch in batches(reading.holding_id for reading in passed if (reading.task_id, reading.region) in regions):
            for key, place in places_of(db, among(db, Holding.id, batch)):
                at_place[place].add(key)
        self._places = [keys for keys in at_place.values() if not self._surplus.isdisjoint(keys)]
        self._numbers: dict[str, int | None] = {}
        for batch in batches(key for keys in self._places for key in keys - self._surplus):
            self._numbers.update(
                db.execute(select(Holding.id, Holding.unit_number).where(among(db, Holding.id, batch))).all()
            )
        for keys in self._places:
            self._draw(keys)

    def take_out(self, lost: Collection[str]) -> Redraw:
        """The unit task of a reading that is lost goes to one that was left over at its place, if there is one."""
        redraw, gone = Redraw({}, set()), set(lost)
        for keys in self._places:
            if left := keys & gone:
                keys -= left
                freed = [number for key in left - self._surplus if (number := self._numbers.get(key)) is not None]
                redraw.filling.update(zip(keys & self._surplus, freed, strict=False))
                self._surplus -= redraw.filling.keys()
                redraw.marks_changed.update(self._draw(keys))
        return redraw

    def _draw(self, keys: set[str]) -> set[str]:
        """Adds marks at one place, or takes some away, until it has the right number."""
        marked = keys & self.marked
        missing = len(keys & self._surplus) - len(marked)
        changed = set(random.SystemRandom().sample(list(keys - marked if missing > 0 else marked), abs(missing)))
        self.marked ^= changed
        return changed
