"""The spots that a few of a plan's holders might get. Unlike the real deal, this keeps only arrays of positions."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.allocation import Bundle
from app.allocation.arrays import Floats
from app.assignments.dealing import held_numbers
from app.geo import stops
from app.geo.walks import Position
from app.tasks.models import Task, UnitTasks

_FIRST, _UNITS, _LAT, _LON, _KIND = range(5)
_WHOLE_REGION = np.array([[0, 0, math.nan, math.nan, 0]])
_ROWS_AT_ONCE = 20_000


def trial_deal(
    db: Session, tasks: Sequence[Task], bundles: Mapping[str, Bundle], sample: Collection[str]
) -> Iterator[tuple[str, str, list[Position | None]]]:
    """Each stop of those in the sample: its holder, its region and its spots."""
    holders: dict[str, dict[str, int]] = {region: {} for key in sample for region in bundles.get(key, ())}
    if not holders:
        return
    for key, bundle in bundles.items():
        for region in holders.keys() & bundle.keys():
            holders[region][key] = bundle[region]
    ids = [task.id for task in tasks]
    places, chance = _places(db, tasks), np.random.default_rng()
    held = {key: np.fromiter(numbers - {None}, np.int64) for key, numbers in held_numbers(db, ids).items()}
    for region, sizes in holders.items():
        missing, decks = sum(sizes.values()), []
        for task_id, its_places in places[region].items():
            if missing:
                decks.append(_drawn(its_places, held.get(task_id, ()), missing, chance))
                missing -= len(decks[-1])
        anywhere = np.vstack([*places[region].values()] or [_WHOLE_REGION])
        deck = np.vstack([*decks, chance.choice(anywhere, missing)])  # with padding
        groups = stops.deal(deck[:, _LAT], deck[:, _LON], deck[:, _KIND], list(sizes.values()), chance)
        for key, group in zip(sizes, groups, strict=True):
            if key in sample:
                spots = deck[group][:, [_LAT, _LON]].tolist()
                yield key, region, [None if math.isnan(lat) else (lat, lon) for lat, lon in spots]


def _drawn(places: Floats, held: ArrayLike, most: int, chance: np.random.Generator) -> Floats:
    """The place of each of up to so many pending units, at random."""
    ends = np.cumsum(places[:, _UNITS]).astype(np.int64)
    indices = chance.choice(ends[-1], min(ends[-1], most + np.size(held)), replace=False)
    at = np.searchsorted(ends, indices, side="right")
    numbers = (places[at, _FIRST] + places[at, _UNITS]).astype(np.int64) - (ends[at] - indices)
    drawn: Floats = places[at[~np.isin(numbers, held)][:most]]
    return drawn


def _places(db: Session, tasks: Sequence[Task]) -> dict[str, dict[str, Floats]]:
    """By region and task, in the tasks' order: a row for each place."""
    columns = (UnitTasks.region, UnitTasks.first, UnitTasks.units, UnitTasks.lat, UnitTasks.lon)
    places: dict[str, dict[str, Floats]] = defaultdict(dict)
    kinds: dict[str, int] = {}
    for task in tasks:
        kind, pieces = kinds.setdefault(str(task.hours), len(kinds)), defaultdict(list)
        after: int | None = -1
        query = select(*columns).filter_by(task_id=task.id).order_by(UnitTasks.first).limit(_ROWS_AT_ONCE)
        while after is not None:
            rows = db.connection().execute(query.where(UnitTasks.first > after)).all()
            for region, there in groupby(sorted(rows, key=itemgetter(0)), itemgetter(0)):
                pieces[region].append(np.array([(*row[1:], kind) for row in there], np.float64))
            after = rows[-1].first if len(rows) == _ROWS_AT_ONCE else None
        for region, arrays in pieces.items():
            places[region][task.id] = np.vstack(arrays)
    return places
