"""Which released readings are marked as extra: at each place, as many as fill no unit task there, drawn by lot."""

import random
from collections import defaultdict
from collections.abc import Collection, Sequence

from sqlalchemy.orm import Session

from app.assignments.dealing import places_of
from app.assignments.gate import Unreleased
from app.assignments.models import Holding
from app.core.bulk import among, batches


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
        for keys in self._places:
            self._draw(keys)

    def without(self, holding_ids: Collection[str]) -> set[str]:
        """Takes these out of the draw. Returns the others whose mark has changed."""
        changed, gone = set(), set(holding_ids)
        for keys in self._places:
            if not gone.isdisjoint(keys):
                keys -= gone
                changed |= self._draw(keys)
        return changed

    def _draw(self, keys: set[str]) -> set[str]:
        """Adds marks at one place, or takes some away, until it has the right number."""
        marked = keys & self.marked
        missing = len(keys & self._surplus) - len(marked)
        changed = set(random.SystemRandom().sample(list(keys - marked if missing > 0 else marked), abs(missing)))
        self.marked ^= changed
        return changed
