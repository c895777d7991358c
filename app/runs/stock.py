"""A part's pending units at the moment of publishing, and dealing them out."""

import random
from collections import Counter
from collections.abc import Mapping
from itertools import chain, islice

from sqlalchemy.orm import Session

from app.allocation import Bundle
from app.allocation.plan import units_per_region
from app.assignments.pending import Unit, padding_places, pending_units
from app.runs.parts import Part
from app.tasks.models import Task


class Stock:
    def __init__(self, db: Session, part: Part, planned: Mapping[str, Bundle], wanting: Mapping[str, Task]) -> None:
        self._db = db
        self._chance = random.Random()  # not from the run's seed: which spot goes to whom must not be repeatable
        self._tasks = [wanting[demand.task_id] for demand in part.demands if demand.task_id in wanting]
        self._lost_a_task = len(self._tasks) < len(part.demands)
        self._units = pending_units(db, [task.id for task in self._tasks])
        self._wanted_left: Counter[str] = Counter()
        for (_, region), units in self._units.items():
            self._wanted_left[region] += len(units)
        self._padding_left = units_per_region(planned) - part.workload

    def padding_in(self, bundle: Bundle) -> int | None:
        """None if a task that the bundle was planned for has ended: its work is not turned into padding."""
        padding = Counter(bundle) - self._wanted_left
        is_pointless = self._lost_a_task and padding.total() == sum(bundle.values())
        return None if is_pointless or padding - self._padding_left else padding.total()

    def reserve(self, bundle: Bundle) -> None:
        self._padding_left -= Counter(bundle) - self._wanted_left
        self._wanted_left -= Counter(bundle)

    def deal(self, bundles: Mapping[str, Bundle]) -> dict[str, dict[str, list[Unit]]]:
        """Each person's units by region, for bundles that were reserved."""
        needed = units_per_region(bundles)
        decks = {region: self._wanted(region, units) for region, units in needed.items()}
        missing = {region: units - len(decks[region]) for region, units in needed.items() if units > len(decks[region])}
        if missing:
            places = padding_places(self._db, [task.id for task in self._tasks], missing)
            # Where no task has work, the one that is easiest to do.
            anywhere = Unit(min(self._tasks, key=lambda task: task.hours is not None).id, None, None, None)
            for region, units in missing.items():
                decks[region] += self._chance.choices(places[region] or [anywhere], k=units)
        for deck in decks.values():
            self._chance.shuffle(deck)
        return {
            key: {region: [decks[region].pop() for _ in range(units)] for region, units in bundle.items()}
            for key, bundle in bundles.items()
        }

    def _wanted(self, region: str, most: int) -> list[Unit]:
        """The earlier tasks' first, and a random part of the one where the work runs out."""
        piles = [self._units.get((task.id, region), []) for task in self._tasks]
        if sum(map(len, piles)) > most:
            for pile in piles:
                self._chance.shuffle(pile)
        return list(islice(chain.from_iterable(piles), most))
