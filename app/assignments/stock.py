"""Drawing pending unit tasks, and places for padding. A task may have a million units, so they are kept as ranges."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation.arrays import Ints
from app.assignments.pending import held_numbers
from app.core.bulk import among, batches_by_size
from app.tasks.models import Task, UnitTasks

Deck = NDArray[np.void]
"""Of `CARD`s."""
CARD = np.dtype([("task", np.int32), ("number", np.int32), ("lat", float), ("lon", float)])
"""A unit. `task` is a place in the list of tasks, and the position is NaN for work anywhere in a region."""
PADDING = -1
"""In place of a number."""

_PLACE = np.dtype([("task", np.int32), ("first", np.int32), ("units", np.int32), ("lat", float), ("lon", float)])
_ROWS_AT_ONCE = 20_000


class Stock:
    """Each unit task has a serial number here, which carries on from one task to the next."""

    def __init__(self, db: Session, tasks: Sequence[Task], chance: np.random.Generator) -> None:
        self._chance, self._places = chance, _places_by_region(db, tasks)
        self._first_serial = np.cumsum([0, *(task.size for task in tasks)])
        held = held_numbers(db, [task.id for task in tasks])
        serials = (np.fromiter(held[task.id], np.int64) + self._first_serial[n] for n, task in enumerate(tasks))
        self._held = np.sort(np.concatenate(list(serials)))
        self._free_before_held = self._held - np.arange(len(self._held))

    def draw(self, region: str, most: int) -> Deck:
        """All that the earlier tasks have pending, and a random part of the one where the need runs out."""
        places = self._places[region]
        serials = self._first_serial[places["task"]] + places["first"]
        free_to_end = self._free_before(serials + places["units"])
        ends = np.cumsum(free_to_end - self._free_before(serials))
        chosen = self._choose(places["task"], ends, most)
        at = np.searchsorted(ends, chosen, side="right")
        free_before = free_to_end[at] - (ends[at] - chosen)
        serials = free_before + np.searchsorted(self._free_before_held, free_before, side="right")
        return _cards(places[at], serials - self._first_serial[places["task"][at]])

    def padding(self, region: str, tasks: Ints) -> Deck:
        """A unit for each of `tasks`, at any place where that task has work, pending or not."""
        places = self._places[region]
        starts, ends = (np.searchsorted(places["task"], tasks, side) for side in ("left", "right"))
        chosen, has_place = np.zeros(len(tasks), _PLACE), starts < ends
        chosen["task"], chosen["lat"], chosen["lon"] = tasks, np.nan, np.nan
        chosen[has_place] = places[self._chance.integers(starts[has_place], ends[has_place])]
        return _cards(chosen, PADDING)

    def _free_before(self, serials: Ints) -> Ints:
        return serials - np.searchsorted(self._held, serials)

    def _choose(self, tasks: Ints, ends: Ints, most: int) -> Ints:
        """Among a region's pending units, counted through its places."""
        if not len(ends) or ends[-1] <= most:
            return np.arange(ends.max(initial=0))
        last_task = tasks[np.searchsorted(ends, most)]
        start, end = (ends[earlier].max(initial=0) for earlier in (tasks < last_task, tasks <= last_task))
        return np.concatenate([np.arange(start), start + self._chance.choice(end - start, most - start, replace=False)])


def _cards(places: NDArray[np.void], numbers: Ints | int) -> Deck:
    deck = np.empty(len(places), CARD)
    deck["task"], deck["number"], deck["lat"], deck["lon"] = places["task"], numbers, places["lat"], places["lon"]
    return deck


def _places_by_region(db: Session, tasks: Sequence[Task]) -> defaultdict[str, NDArray[np.void]]:
    """In the order of their tasks."""
    index_of, pieces = {task.id: index for index, task in enumerate(tasks)}, defaultdict(list)
    for rows in _pages_of_places(db, tasks):
        page = defaultdict(list)
        for region, task_id, *place in rows:
            page[region].append((index_of[task_id], *place))
        for region, places in page.items():
            pieces[region].append(np.array(places, _PLACE))
    found: defaultdict[str, NDArray[np.void]] = defaultdict(lambda: np.empty(0, _PLACE))
    for region, arrays in pieces.items():
        joined = np.concatenate(arrays)
        found[region] = joined[np.argsort(joined["task"], kind="stable")]
    return found


def _pages_of_places(db: Session, tasks: Sequence[Task]) -> Iterator[Sequence[Any]]:
    query = select(*UnitTasks.__table__.c["region", "task_id", "first", "units", "lat", "lon"])
    small = (task for task in tasks if task.size <= _ROWS_AT_ONCE)
    for batch in batches_by_size(small, _ROWS_AT_ONCE, size=lambda task: task.size):
        yield db.connection().execute(query.where(among(db, UnitTasks.task_id, [task.id for task in batch]))).all()
    for task in (task for task in tasks if task.size > _ROWS_AT_ONCE):
        page, after = query.filter_by(task_id=task.id).order_by(UnitTasks.first).limit(_ROWS_AT_ONCE), -1
        while rows := db.connection().execute(page.where(UnitTasks.first > after)).all():
            yield rows
            after = rows[-1].first
