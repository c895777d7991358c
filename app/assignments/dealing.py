"""Dealing pending unit tasks to the holders of a plan's bundles.

Dealing sees places, bundles and chance, and nothing of who the holders are.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, count, islice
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
    keys = sorted(bundles)
    seats = _seats_by_region([bundles[key] for key in keys])
    needed = {region: int(sizes.sum()) for region, (_, sizes) in seats.items()}
    decks = _with_padding(Stock(db, tasks, chance), needed, visits, chance)
    kinds = np.unique([str(task.hours) for task in tasks], return_inverse=True)[1]
    for region, (_, sizes) in seats.items():
        deck = decks[region]
        decks[region] = deck[np.concatenate(stops.deal(deck["lat"], deck["lon"], kinds[deck["task"]], sizes, chance))]
        _renumber(decks[region], sizes, chance)

    holders = np.concatenate([np.repeat(*its_seats) for its_seats in seats.values()])
    order = np.argsort(holders, kind="stable")
    if only is not None:
        order = order[np.array([key in only for key in keys])[holders[order]]]
    regions = np.repeat(np.array(list(needed), object), list(needed.values()))
    units = _units(np.concatenate(list(decks.values()))[order], tasks, regions[order])
    return {key: list(islice(units, sum(bundles[key].values()))) for key in keys if only is None or key in only}


def deal_cells(cells: Mapping[str, OpenCell], work: Work) -> dict[str, list[Unit]]:
    """Each holder's units, for summary work, whose plan already names the places."""
    hands: dict[str, list[Unit]] = {key: [] for key in work}
    for key, by_cell in work.items():
        for cell_id, units in by_cell.items():
            cell, at = cells[cell_id], cells[cell_id].limits
            numbers = (next(cell.free_numbers, None) for _ in range(units))
            hands[key] += ((cell.task_id, at.region, number, at.lat, at.lon, cell.first) for number in numbers)
    return hands


def _seats_by_region(bundles: Sequence[Bundle]) -> dict[str, tuple[Ints, Ints]]:
    """Which of the bundles have work there, and how many units."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    regions = np.fromiter(map(numbers.__getitem__, chain.from_iterable(bundles)), np.int32)
    sizes = np.fromiter(chain.from_iterable(bundle.values() for bundle in bundles), np.int64)
    holders = np.repeat(np.arange(len(bundles), dtype=np.int32), list(map(len, bundles)))
    there = np.split(np.argsort(regions, kind="stable"), np.cumsum(np.bincount(regions))[:-1])
    return {region: (holders[seats], sizes[seats]) for region, seats in zip(numbers, there, strict=True)}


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


def _renumber(deck: Deck, sizes: Ints, chance: np.random.Generator) -> None:
    """A task's units that have no spot differ only in their numbers. Rising ones go into an index twice as fast.

    They rise only roughly from holder to holder, or a run of numbers would show which units were a leaver's.
    """
    alike = np.flatnonzero(np.isnan(deck["lat"]) & (deck["number"] != PADDING))
    tasks, numbers = deck["task"][alike], deck["number"][alike]
    turn = np.repeat(np.arange(len(sizes)), sizes)[alike] + chance.random(len(alike)) * _HOLDERS_MIXED
    deck["number"][alike[np.lexsort((turn, tasks))]] = numbers[np.lexsort((numbers, tasks))]


def _units(deck: Deck, tasks: Sequence[Task], regions: NDArray[np.object_]) -> Iterator[Unit]:
    def unless(is_missing: NDArray[np.bool_], column: str) -> Any:
        values = np.full(len(deck), None)
        values[~is_missing] = deck[column][~is_missing]
        return values.tolist()

    numbers, anywhere = unless(deck["number"] == PADDING, "number"), np.isnan(deck["lat"])
    places = unless(anywhere, "lat"), unless(anywhere, "lon")
    task_ids = np.array([task.id for task in tasks], object)[deck["task"]]
    return zip(task_ids.tolist(), regions.tolist(), numbers, *places, [None] * len(deck), strict=True)
