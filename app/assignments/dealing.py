"""Dealing pending unit tasks to the holders of a plan's bundles.

Dealing sees places, bundles and chance, and nothing of who the holders are.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from app.allocation import Bundle, Profile
from app.allocation.arrays import Ints
from app.allocation.checker import disclosure
from app.allocation.summaries import Work
from app.assignments.cells import OpenCell
from app.assignments.stock import PADDING, Deck, Stock
from app.geo import stops
from app.tasks.models import Task

Unit = tuple[str, str, int | None, float | None, float | None, int | None]
"""Task, region, number, latitude, longitude and cell. Padding has no number.

A city's run has too many for a named tuple, which the garbage collector never stops visiting.
"""
_HOLDERS_MIXED = 1000


def deal(
    db: Session,
    tasks: Sequence[Task],
    bundles: Mapping[str, Bundle],
    visits: Profile,
    *,
    only: Collection[str] | None = None,
) -> dict[str, list[Unit]]:
    """Each holder's units, or `only` those of a few. Earlier tasks go first, and what is not pending is padding."""
    if not bundles:
        return {}
    chance = np.random.default_rng()  # not from the run's seed: which spot goes to whom must not be repeatable
    holders: dict[str, dict[str, int]] = defaultdict(dict)
    for key, bundle in sorted(bundles.items()):
        for region, size in bundle.items():
            holders[region][key] = size
    needed = {region: sum(sizes.values()) for region, sizes in holders.items()}
    decks = _with_padding(Stock(db, tasks, chance), needed, visits, chance)

    kinds = np.unique([str(task.hours) for task in tasks], return_inverse=True)[1]
    task_ids = np.array([task.id for task in tasks], object)
    hands: dict[str, list[Unit]] = {key: [] for key in bundles if only is None or key in only}
    for region, sizes in holders.items():
        deck = decks.pop(region)
        groups = stops.deal(deck["lat"], deck["lon"], kinds[deck["task"]], list(sizes.values()), chance)
        deck = deck[np.concatenate(groups)]
        _renumber(deck, list(sizes.values()), chance)
        units, start = list(_units(deck, task_ids, region)), 0
        for key, size in sizes.items():
            if key in hands:
                hands[key] += units[start : start + size]
            start += size
    return hands


def deal_cells(cells: Mapping[str, OpenCell], work: Work) -> dict[str, list[Unit]]:
    """Each holder's units, for summary work, whose plan already names the places."""
    hands: dict[str, list[Unit]] = {key: [] for key in work}
    for key, by_cell in work.items():
        for cell_id, units in by_cell.items():
            cell, at = cells[cell_id], cells[cell_id].limits
            numbers = (next(cell.free_numbers, None) for _ in range(units))
            hands[key] += ((cell.task_id, at.region, number, at.lat, at.lon, cell.first) for number in numbers)
    return hands


def _with_padding(
    stock: Stock, needed: Mapping[str, int], visits: Profile, chance: np.random.Generator
) -> dict[str, Deck]:
    decks = {region: stock.draw(region, units) for region, units in needed.items()}
    if short := {region: units - len(decks[region]) for region, units in needed.items() if len(decks[region]) < units}:
        causes = _causes_of_padding(decks, visits) or {0: 1}
        shares = np.array(list(causes.values())) / sum(causes.values())
        for region, units in short.items():
            tasks: Ints = chance.choice(list(causes), units, p=shares)
            decks[region] = np.concatenate([decks[region], stock.padding(region, tasks)])
    return decks


def _causes_of_padding(wanted: Mapping[str, Deck], visits: Profile) -> dict[int, int]:
    """Weights for the tasks whose dealt units are furthest from where people go, since those need the padding."""
    dealt: dict[int, Counter[str]] = defaultdict(Counter)
    for region, deck in wanted.items():
        for task, units in Counter(deck["task"].tolist()).items():
            dealt[task][region] = units
    distance = {task: disclosure(units, visits) for task, units in dealt.items()}
    furthest = max(distance.values(), default=0)
    return {task: dealt[task].total() for task in dealt if distance[task] >= furthest / 2}


def _renumber(deck: Deck, sizes: Sequence[int], chance: np.random.Generator) -> None:
    """A task's units that have no spot differ only in their numbers. Rising ones go into an index twice as fast.

    They rise only roughly from holder to holder, or a run of numbers would show which units were a leaver's.
    """
    alike = np.flatnonzero(np.isnan(deck["lat"]) & (deck["number"] != PADDING))
    tasks, numbers = deck["task"][alike], deck["number"][alike]
    turn = np.repeat(np.arange(len(sizes)), sizes)[alike] + chance.random(len(alike)) * _HOLDERS_MIXED
    deck["number"][alike[np.lexsort((turn, tasks))]] = numbers[np.lexsort((numbers, tasks))]


def _units(deck: Deck, task_ids: NDArray[np.object_], region: str) -> Iterator[Unit]:
    def unless(is_missing: NDArray[np.bool_], column: str) -> list[Any]:
        values = deck[column].astype(object)
        values[is_missing] = None
        return list(values.tolist())

    numbers, anywhere = unless(deck["number"] == PADDING, "number"), np.isnan(deck["lat"])
    places = unless(anywhere, "lat"), unless(anywhere, "lon")
    return zip(task_ids[deck["task"]].tolist(), [region] * len(deck), numbers, *places, [None] * len(deck), strict=True)
